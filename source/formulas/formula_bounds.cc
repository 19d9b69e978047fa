#include <ranksweep/internal/formulas/formula_bounds.h>

#include <ranksweep/internal/formulas/interval_arithmetic.h>

#include <algorithm>
#include <cmath>

namespace ranksweep::internal
{
namespace
{
using namespace intervals;

Interval truth(const bool can_hold, const bool can_fail)
{
  return {can_fail ? 0. : 1., can_hold ? 1. : 0.};
}

/// Bounds of one step, given those of the earlier ones.
Interval range_of(const Step &step, const Interval *ranges, const Box &box)
{
  const Interval &a = ranges[step.operands[0]], &b = ranges[step.operands[1]];
  const bool has_nan = a.may_be_nan || b.may_be_nan, has_numbers = !a.is_empty() && !b.is_empty();
  const auto may_agree = [&] { return has_numbers && a.lower <= b.upper && b.lower <= a.upper; };
  const auto may_differ = [&] { return has_nan || a.lower < b.upper || b.lower < a.upper; };
  switch (step.operation) {
  case Operation::constant:
    return exactly(step.value);
  case Operation::variable:
    return {box.lower[step.axis], box.upper[step.axis]};
  case Operation::negate:
    return negate(a);
  case Operation::square:
    return square(a);
  case Operation::abs:
    return intervals::abs(a);
  case Operation::floor:
    return monotone(std::floor, a);
  case Operation::smooth:
    return step.function->range(a);
  case Operation::add:
    return add(a, b);
  case Operation::subtract:
    return subtract(a, b);
  case Operation::multiply:
    return multiply(a, b);
  case Operation::divide:
    return divide(a, b);
  case Operation::power:
    return power(a, b);
  case Operation::atan2:
    return intervals::atan2(a, b);
  case Operation::min:
    return min(a, b);
  case Operation::max:
    return max(a, b);
  case Operation::less:
    return truth(a.lower < b.upper, has_nan || a.upper >= b.lower);
  case Operation::less_equal:
    return truth(has_numbers && a.lower <= b.upper, has_nan || a.upper > b.lower);
  case Operation::equal:
    return truth(may_agree(), may_differ());
  case Operation::not_equal:
    return truth(may_differ(), may_agree());
  case Operation::both:
    return truth(may_be_true(a) && may_be_true(b), may_be_false(a) || may_be_false(b));
  case Operation::either:
    return truth(may_be_true(a) || may_be_true(b), may_be_false(a) && may_be_false(b));
  case Operation::choose:
  case Operation::choose_or_nan: {
    const Interval &c = ranges[step.operands[2]];
    Interval result = !may_be_false(a) ? b : !may_be_true(a) ? c : hull(b, c);
    result.may_be_nan |= step.operation == Operation::choose_or_nan && a.may_be_nan;
    return result;
  }
  case Operation::table:
    return step.table->range(step.operands_in(ranges));
  }
  return anything;
}

/// Bounds of the derivatives of a step by its operands a and b, where its result is v. Nothing is
/// known of a step that may jump or have a kink.
std::array<Interval, 2> derivatives(const Step &step, const Interval &a, const Interval &b,
                                    const Interval &v)
{
  const Interval one = exactly(1.);
  switch (step.operation) {
  case Operation::negate:
    return {negate(one)};
  case Operation::square:
    return {add(a, a)};
  case Operation::smooth:
    return {step.function->slope(a, v)};
  case Operation::add:
    return {one, one};
  case Operation::subtract:
    return {one, negate(one)};
  case Operation::multiply:
    return {b, a};
  case Operation::divide:
    return {reciprocal(b), negate(divide(v, b))};
  case Operation::power:
    if (a.contains(0.) && b.lower < 0.)
      break;
    return {multiply(b, power(a, subtract(b, one))), multiply(v, monotone(std::log, a, 0.))};
  case Operation::atan2: {
    if (meets_branch_cut(a, b))
      break;
    const Interval radius_squared = add(square(a), square(b));
    return {divide(b, radius_squared), divide(negate(a), radius_squared)};
  }
  default:
    break;
  }
  return {all_numbers, all_numbers};
}

/// The slopes of one step by the chain rule, given the slopes of the earlier ones.
std::array<Interval, 4> slopes_of(const Step &step, const Interval &range,
                                  const std::vector<Interval> &ranges,
                                  const std::vector<std::array<Interval, 4>> &slopes)
{
  const auto by_operand =
    derivatives(step, ranges[step.operands[0]], ranges[step.operands[1]], range);
  std::array<Interval, 4> result = {};
  for (int k = 0; k < step.n_operands(); ++k) {
    const Interval outer = step.table ? step.table->slope(k, step.operands_in(ranges.data()))
                                      : by_operand[std::min(k, 1)];
    for (int axis = 0; axis < 4; ++axis)
      if (const Interval &inner = slopes[step.operands[k]][axis]; !inner.is_zero()) {
        const Interval sum = add(result[axis], multiply(outer, inner));
        result[axis] = sum.may_be_nan ? all_numbers : sum;
      }
  }
  return result;
}
} // namespace

std::vector<Interval> step_ranges(const Formula &formula, const Box &box)
{
  std::vector<Interval> ranges(formula.size());
  for (std::size_t i = 0; i < formula.size(); ++i)
    ranges[i] = range_of(formula[i], ranges.data(), box);
  return ranges;
}

Outline::Bounds bound_with_slopes(const Formula &formula, const Box &box)
{
  const std::vector<Interval> ranges = step_ranges(formula, box);
  std::vector<std::array<Interval, 4>> slopes(formula.size());
  for (std::size_t i = 0; i < formula.size(); ++i)
    if (ranges[i].is_single())
      continue;
    else if (formula[i].operation == Operation::variable)
      slopes[i][formula[i].axis] = exactly(1.);
    else
      slopes[i] = slopes_of(formula[i], ranges[i], ranges, slopes);

  // Where a variable occurs twice, as in x - x, the ranges are too wide by a multiple of the box's
  // width. The bounds from the mean value theorem are too wide only by a multiple of its square.
  Outline::Bounds bounds = {ranges.back(), slopes.back()};
  Coordinates centre = {};
  double reach = 0.;
  for (int axis = 0; axis < 4; ++axis) {
    centre[axis] = box.middle(axis);
    reach += 0.5 * box.width(axis) * intervals::abs(bounds.slopes[axis]).upper;
  }
  if (bounds.may_cross() && !bounds.level.may_be_nan && std::isfinite(reach)) {
    const double value = evaluate(formula, centre);
    bounds.level = {std::max(bounds.level.lower, value - reach),
                    std::min(bounds.level.upper, value + reach)};
  }
  return bounds;
}
} // namespace ranksweep::internal
