#include <ranksweep/internal/formulas/formula_outlines.h>

#include <ranksweep/internal/formulas/formula_bounds.h>
#include <ranksweep/internal/formulas/formula_switches.h>
#include <ranksweep/internal/formulas/interval_arithmetic.h>

#include <cmath>
#include <memory>

namespace ranksweep::internal
{
namespace
{
using namespace intervals;

/// How many levels are examined for one box. A lattice of 10 by 10 pins in it needs about 300.
constexpr std::size_t max_levels = 1024;

/// The points of tables come on top, as they never branch. This allows for a measured spectrum.
constexpr std::size_t max_table_breaks = 65536;

int append(Formula &formula, const Step &step)
{
  formula.push_back(step);
  return static_cast<int>(formula.size()) - 1;
}

Step constant(const double value)
{
  return {Operation::constant, {}, 0, value};
}

bool is_square_root(const Step &step)
{
  return step.function != nullptr &&
         step.function->value == static_cast<double (*)(double)>(std::sqrt);
}

/// Turns the switches of a formula into smooth levels. A level that has switches or kinks of its
/// own is replaced by one level for each of their branches.
class OutlineFinder
{
public:
  explicit OutlineFinder(const Box &box) : box(box) {}

  /// Notes the levels that are zero where the step i switches.
  void add_switch(const Formula &formula, const std::vector<Interval> &ranges, const int i)
  {
    const auto [a, b, c, d] = formula[i].operands;
    switch (formula[i].operation) {
    case Operation::floor:
      for (const double n : integers(ranges[i].lower + 1., ranges[i].upper))
        add_equation(formula, a, n);
      return;
    case Operation::abs:
    case Operation::atan2:
    case Operation::power:
      return add_equation(formula, a, 0.);
    case Operation::divide:
      return add_equation(formula, b, 0.);
    case Operation::smooth:
      for (const double n :
           integers(std::ceil(ranges[a].lower / M_PI - 0.5), ranges[a].upper / M_PI - 0.5))
        add_equation(formula, a, (n + 0.5) * M_PI);
      return;
    case Operation::table:
      for (int k = 0; k < formula[i].n_operands(); ++k) {
        const int argument = formula[i].operands[k];
        const auto breaks =
          formula[i].table->breaks(k, ranges[argument].lower, ranges[argument].upper);
        n_table_breaks += breaks.size();
        has_too_many |= n_table_breaks > max_table_breaks;
        for (const double value : breaks)
          add_equation(formula, argument, value);
      }
      return;
    case Operation::both:
    case Operation::either:
    case Operation::choose:
    case Operation::choose_or_nan:
      return; // These switch where a step before them does.
    default:
      if (is_square_root(formula[a]))
        return add_root_equation(formula, formula[a].operands[0], b);
      if (is_square_root(formula[b]))
        return add_root_equation(formula, formula[b].operands[0], a);
      if (ranges[b].is_single())
        return add_equation(formula, a, ranges[b].lower);
      if (ranges[a].is_single())
        return add_equation(formula, b, ranges[a].lower);
      Formula difference = formula;
      const int result = append(difference, {Operation::subtract, {a, b}});
      add_level(extract(difference, result));
    }
  }

  std::optional<std::vector<Outline>> finish()
  {
    std::vector<Outline> outlines;
    while (!pending.empty() && !has_too_many) {
      const auto level = std::make_shared<const Formula>(std::move(pending.back()));
      pending.pop_back();
      const std::vector<Interval> ranges = step_ranges(*level, box);
      if (Outline::Bounds{ranges.back(), {}}.may_cross() && !split_into_branches(*level, ranges) &&
          bound_with_slopes(*level, box).may_cross())
        outlines.push_back({[level](const Coordinates &point) { return evaluate(*level, point); },
                            [level](const Box &part) { return bound_with_slopes(*level, part); }});
    }
    return has_too_many ? std::nullopt : std::optional(std::move(outlines));
  }

private:
  std::vector<double> integers(const double first, const double last)
  {
    has_too_many |= !(last - first < max_levels);
    std::vector<double> result;
    for (int n = 0; !has_too_many && n <= last - first; ++n)
      result.push_back(first + n);
    return result;
  }

  void add_level(Formula level)
  {
    has_too_many |= ++n_levels > max_levels + n_table_breaks;
    if (!has_too_many)
      pending.push_back(std::move(level));
  }

  /// Notes the equation "step i = value". Those of the forms a b = 0 and a^2 = value are solved
  /// first, as their gradients vanish on or between their outlines.
  void add_equation(const Formula &formula, const int i, const double value)
  {
    std::vector<std::pair<int, double>> equations = {{i, value}};
    while (!equations.empty() && !has_too_many) {
      const auto [left, right] = equations.back();
      equations.pop_back();
      const auto [a, b, c, d] = formula[left].operands;
      if (formula[left].operation == Operation::multiply && right == 0.)
        equations.insert(equations.end(), {{a, 0.}, {b, 0.}});
      else if (formula[left].operation == Operation::square && right > 0.)
        equations.insert(equations.end(), {{a, std::sqrt(right)}, {a, -std::sqrt(right)}});
      else {
        Formula level = extract(formula, left);
        const int subtrahend = append(level, constant(right));
        append(level, {Operation::subtract, {subtrahend - 1, subtrahend}});
        add_level(std::move(level));
      }
    }
  }

  /// Notes sqrt(a) = b as a = b^2, which is smooth, and a = 0, where the root turns into NaN.
  void add_root_equation(Formula formula, const int a, const int b)
  {
    add_equation(formula, a, 0.);
    const int square = append(formula, {Operation::square, {b}});
    const int difference = append(formula, {Operation::subtract, {a, square}});
    add_level(extract(formula, difference));
  }

  /// Notes a copy of a level in which the last of the `steps` stands for the step i. In these
  /// steps, the numbers from i on refer to the steps themselves.
  void add_branch(const Formula &level, const int i, const Formula &steps)
  {
    Formula branch(level.begin(), level.begin() + i);
    branch.insert(branch.end(), steps.begin(), steps.end());
    for (std::size_t j = i + 1; j < level.size(); ++j)
      for (int &operand : branch.emplace_back(level[j]).operands)
        operand += operand >= i ? static_cast<int>(steps.size()) - 1 : 0;
    add_level(extract(branch, static_cast<int>(branch.size()) - 1));
  }

  /// Notes the branches of the first step that is not smooth. Returns false if there is none.
  bool split_into_branches(const Formula &level, const std::vector<Interval> &ranges)
  {
    for (int i = 0; i < static_cast<int>(level.size()); ++i) {
      const auto [a, b, c, d] = level[i].operands;
      const auto keep = [&](const int operand) {
        add_branch(level, i, {constant(0.), {Operation::add, {operand, i}}});
      };
      switch (level[i].operation) {
      case Operation::abs:
        if (ranges[a].upper >= 0.)
          keep(a);
        if (ranges[a].lower < 0.)
          add_branch(level, i, {{Operation::negate, {a}}});
        return true;
      case Operation::min:
      case Operation::max:
        if (winner(level[i], ranges) != 1)
          keep(a);
        if (winner(level[i], ranges) != 0)
          keep(b);
        return true;
      case Operation::choose:
      case Operation::choose_or_nan:
        if (may_be_true(ranges[a]))
          keep(b);
        if (may_be_false(ranges[a]))
          keep(c);
        return true;
      case Operation::atan2:
        if (!ranges[a].contains(0.) || ranges[b].upper >= 0.)
          break;
        for (const double half_turn : {-M_PI, M_PI}) // The angle of the opposite point is smooth.
          add_branch(level, i,
                     {{Operation::negate, {a}},
                      {Operation::negate, {b}},
                      {Operation::atan2, {i, i + 1}},
                      constant(half_turn),
                      {Operation::add, {i + 2, i + 3}}});
        return true;
      case Operation::table: // The kinks of any other table are outlines of their own.
        if (!level[i].table->has_jumps() || ranges[i].is_empty())
          break;
        for (const double value :
             level[i].table->distinct_values(level[i].operands_in(ranges.data())))
          add_branch(level, i, {constant(value)});
        return true;
      case Operation::floor:
      case Operation::less:
      case Operation::less_equal:
      case Operation::equal:
      case Operation::not_equal:
      case Operation::both:
      case Operation::either:
        for (const double n : integers(ranges[i].lower, ranges[i].upper))
          add_branch(level, i, {constant(n)});
        return true;
      default:
        break;
      }
    }
    return false;
  }

  const Box &box;
  std::vector<Formula> pending;
  std::size_t n_levels = 0, n_table_breaks = 0;
  bool has_too_many = false;
};
} // namespace

std::optional<std::vector<Outline>> find_outlines(const Formula &formula, const Box &box,
                                                  const Role role)
{
  const std::vector<Interval> ranges = step_ranges(formula, box);
  OutlineFinder finder(box);
  for (const int i : find_switches(formula, ranges, role))
    finder.add_switch(formula, ranges, i);
  return finder.finish();
}
} // namespace ranksweep::internal
