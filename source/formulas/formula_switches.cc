#include <ranksweep/internal/formulas/formula_switches.h>

#include <ranksweep/internal/formulas/formula_bounds.h>
#include <ranksweep/internal/formulas/interval_arithmetic.h>

#include <algorithm>

namespace ranksweep::internal
{
using namespace intervals;

int winner(const Step &step, const std::vector<Interval> &ranges)
{
  const Interval &a = ranges[step.operands[0]], &b = ranges[step.operands[1]];
  const bool is_min = step.operation == Operation::min;
  if (a.may_be_nan || b.may_be_nan)
    return -1;
  return a.upper <= b.lower ? (is_min ? 0 : 1) : b.upper <= a.lower ? (is_min ? 1 : 0) : -1;
}

std::vector<int> find_switches(const Formula &formula, const std::vector<Interval> &ranges,
                               const Role role)
{
  if (ranges.back().is_single())
    return {};
  enum Interest : char { none, jumps, jumps_and_kinks };
  std::vector<Interest> interests(formula.size(), none);
  const auto follow = [&](const int i, const Interest interest) {
    if (!ranges[i].is_single())
      interests[i] = std::max(interests[i], interest);
  };
  const auto follow_truth = [&](const int i) {
    if (may_be_true(ranges[i]) && may_be_false(ranges[i]))
      follow(i, jumps_and_kinks);
  };
  const int last = static_cast<int>(formula.size()) - 1;
  if (role == Role::condition)
    follow_truth(last);
  else
    follow(last, jumps);

  std::vector<int> switches;
  for (int i = last; i >= 0; --i) {
    const Interest interest = interests[i];
    if (interest == none)
      continue;
    const Step &step = formula[i];
    const auto [a, b, c, d] = step.operands;
    bool is_switch = false;
    switch (step.operation) {
    case Operation::both:
    case Operation::either:
      follow_truth(a);
      follow_truth(b);
      switches.push_back(i);
      continue;
    case Operation::choose:
    case Operation::choose_or_nan:
      follow_truth(a);
      if (may_be_true(ranges[a]))
        follow(b, interest);
      if (may_be_false(ranges[a]))
        follow(c, interest);
      if (may_be_true(ranges[a]) && may_be_false(ranges[a]))
        switches.push_back(i);
      continue;
    case Operation::min:
    case Operation::max:
      if (const int k = winner(step, ranges); k >= 0) {
        follow(step.operands[k], interest);
        continue;
      }
      is_switch = interest == jumps_and_kinks || ranges[b].may_be_nan;
      break;
    case Operation::abs:
      is_switch = interest == jumps_and_kinks;
      break;
    case Operation::atan2:
      is_switch = meets_branch_cut(ranges[a], ranges[b]);
      break;
    case Operation::divide: // As in x / abs(x).
      is_switch = ranges[b].contains(0.);
      break;
    case Operation::power:
      is_switch = ranges[a].contains(0.) && ranges[b].lower <= 0.;
      break;
    case Operation::smooth: // The poles of tan, as in atan(tan(x)).
      is_switch = ranges[i].lower == -infinity && ranges[i].upper == infinity;
      break;
    case Operation::table:
      is_switch = step.table->has_jumps() || role != Role::jumps;
      break;
    case Operation::floor:
    case Operation::less:
    case Operation::less_equal:
    case Operation::equal:
    case Operation::not_equal:
      is_switch = true;
      break;
    default:
      break;
    }
    if (is_switch)
      switches.push_back(i);
    for (int k = 0; k < step.n_operands(); ++k)
      follow(step.operands[k], interest);
  }
  return switches;
}

Enclosure enclose(const Formula &formula, const Box &box)
{
  const std::vector<Interval> ranges = step_ranges(formula, box);
  return {ranges.back().lower, ranges.back().upper,
          !find_switches(formula, ranges, Role::jumps).empty(), ranges.back().may_be_nan};
}
} // namespace ranksweep::internal
