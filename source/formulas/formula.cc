#include <ranksweep/internal/formulas/formula.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace ranksweep::internal
{
namespace
{
/// Tells the tables of their arguments at one point, unless the result does not depend on them
/// there: x < 5 ? f(x) : 0 needs no f beyond 5. `value(i)` is the result of step i.
template <typename Value>
void note_uses(const Formula &formula, const Value &value)
{
  thread_local std::vector<bool> matters;
  matters.assign(formula.size(), false);
  matters.back() = true;
  for (std::size_t i = formula.size(); i-- > 0;) {
    if (!matters[i])
      continue;
    const Step &step = formula[i];
    const auto [a, b, c, d] = step.operands;
    switch (step.operation) {
    case Operation::choose:
    case Operation::choose_or_nan:
      matters[a] = matters[value(a) != 0. ? b : c] = true;
      break;
    case Operation::multiply:
    case Operation::both:
    case Operation::either:
      for (const auto &[one, other] : {std::pair(a, b), {b, a}})
        if ((value(other) != 0.) != (step.operation == Operation::either))
          matters[one] = true;
      break;
    case Operation::table:
      step.table->note_use({value(a), value(b), value(c), value(d)});
      [[fallthrough]];
    default:
      for (int k = 0; k < step.n_operands(); ++k)
        matters[step.operands[k]] = true;
    }
  }
}

/// Makes each step for all `n` points before the next, so that choosing the operation costs
/// little. `values` has room for n results of each step.
template <typename Count, typename Coordinate>
void run_steps(const Formula &formula, const Count n, const Coordinate &coordinate,
               double *const values)
{
  double *result = values;
  bool exceeds_table = false;
  for (const Step &step : formula) {
    const double *const a = values + n * step.operands[0], *const b = values + n * step.operands[1],
                        *const c = values + n * step.operands[2];
    const auto set = [&](const auto &value) {
      for (std::size_t i = 0; i < n; ++i)
        result[i] = value(i);
    };
    // clang-format off
    switch (step.operation) {
    case Operation::constant:   set([&](auto) { return step.value; }); break;
    case Operation::variable:   set([&](auto i) { return coordinate(i, step.axis); }); break;
    case Operation::negate:     set([&](auto i) { return -a[i]; }); break;
    case Operation::square:     set([&](auto i) { return a[i] * a[i]; }); break;
    case Operation::abs:        set([&](auto i) { return std::abs(a[i]); }); break;
    case Operation::floor:      set([&](auto i) { return std::floor(a[i]); }); break;
    case Operation::smooth:     set([&](auto i) { return step.function->value(a[i]); }); break;
    case Operation::add:        set([&](auto i) { return a[i] + b[i]; }); break;
    case Operation::subtract:   set([&](auto i) { return a[i] - b[i]; }); break;
    case Operation::multiply:   set([&](auto i) { return a[i] * b[i]; }); break;
    case Operation::divide:     set([&](auto i) { return a[i] / b[i]; }); break;
    case Operation::power:      set([&](auto i) { return std::pow(a[i], b[i]); }); break;
    case Operation::atan2:      set([&](auto i) { return std::atan2(a[i], b[i]); }); break;
    case Operation::min:        set([&](auto i) { return std::min(a[i], b[i]); }); break;
    case Operation::max:        set([&](auto i) { return std::max(a[i], b[i]); }); break;
    case Operation::less:       set([&](auto i) { return a[i] < b[i]; }); break;
    case Operation::less_equal: set([&](auto i) { return a[i] <= b[i]; }); break;
    case Operation::equal:      set([&](auto i) { return a[i] == b[i]; }); break;
    case Operation::not_equal:  set([&](auto i) { return a[i] != b[i]; }); break;
    case Operation::both:       set([&](auto i) { return a[i] != 0. && b[i] != 0.; }); break;
    case Operation::either:     set([&](auto i) { return a[i] != 0. || b[i] != 0.; }); break;
    case Operation::choose:     set([&](auto i) { return a[i] != 0. ? b[i] : c[i]; }); break;
    case Operation::choose_or_nan:
      set([&](auto i) { return std::isnan(a[i]) ? a[i] : a[i] != 0. ? b[i] : c[i]; });
      break;
    case Operation::table:
      if (!step.table->evaluate({a, b, c, values + n * step.operands[3]}, n, result))
        exceeds_table |= !step.table->has_been_exceeded();
    }
    // clang-format on
    result += n;
  }
  for (std::size_t i = 0; exceeds_table && TableWatch::is_on() && i < n; ++i)
    note_uses(formula, [&](const int step) { return values[n * step + i]; });
}
} // namespace

double evaluate(const Formula &formula, const Coordinates &point)
{
  return evaluate_variables(formula, point.data());
}

double evaluate_variables(const Formula &formula, const double *variables)
{
  std::array<double, 256> few; // Usual formulas need no memory from the heap.
  std::vector<double> many(formula.size() > few.size() ? formula.size() : 0);
  double *const values = many.empty() ? few.data() : many.data();
  run_steps(
    formula, std::integral_constant<std::size_t, 1>(),
    [&](std::size_t, const int axis) { return variables[axis]; }, values);
  return values[formula.size() - 1];
}

void evaluate(const Formula &formula, const std::vector<std::array<double, 3>> &points,
              const double time, double *results)
{
  thread_local std::vector<double> values;
  const std::size_t n = points.size();
  values.resize(std::max(values.size(), n * formula.size()));
  run_steps(
    formula, n,
    [&](const std::size_t i, const int axis) { return axis < 3 ? points[i][axis] : time; },
    values.data());
  std::copy_n(values.data() + n * (formula.size() - 1), n, results);
}

Formula extract(const Formula &formula, const int result)
{
  std::vector<bool> is_needed(result + 1, false);
  is_needed[result] = true;
  for (int i = result; i >= 0; --i)
    for (int k = 0; is_needed[i] && k < formula[i].n_operands(); ++k)
      is_needed[formula[i].operands[k]] = true;

  Formula part;
  std::vector<int> new_number(result + 1, 0);
  for (int i = 0; i <= result; ++i)
    if (is_needed[i]) {
      new_number[i] = static_cast<int>(part.size());
      Step &step = part.emplace_back(formula[i]);
      for (int k = 0; k < max_table_arguments; ++k)
        step.operands[k] = k < step.n_operands() ? new_number[step.operands[k]] : 0;
    }
  return part;
}

int FormulaBuilder::constant(const double value)
{
  return add({Operation::constant, {}, 0, value});
}

int FormulaBuilder::variable(const int axis)
{
  return add({Operation::variable, {}, axis});
}

int FormulaBuilder::apply(const Operation operation, const int a, const int b, const int c)
{
  // A square has better bounds than a product: it is never negative.
  if (operation == Operation::multiply && a == b)
    return add({Operation::square, {a}});
  if (operation == Operation::power && steps[a].operation != Operation::constant &&
      steps[b].operation == Operation::constant) {
    const double exponent = steps[b].value;
    if (exponent == 1.)
      return a;
    if (exponent == 2.)
      return add({Operation::square, {a}});
    if (exponent == 3.)
      return add({Operation::multiply, {add({Operation::square, {a}}), a}});
    if (exponent == 4.)
      return add({Operation::square, {add({Operation::square, {a}})}});
  }
  return add({operation, {a, b, c}});
}

int FormulaBuilder::apply(const SmoothFunction &function, const int a)
{
  return add({Operation::smooth, {a}, 0, 0., &function});
}

int FormulaBuilder::apply(const Table &table, const std::vector<int> &arguments)
{
  Step step{Operation::table, {}, 0, 0., nullptr, &table};
  std::copy(arguments.begin(), arguments.end(), step.operands.begin());
  return add(step);
}

int FormulaBuilder::add(Step step)
{
  const auto is_constant = [&](const int i) { return steps[i].operation == Operation::constant; };
  if (const int n = step.n_operands();
      n > 0 && std::all_of(step.operands.begin(), step.operands.begin() + n, is_constant)) {
    Formula alone;
    for (int k = 0; k < n; ++k) {
      alone.push_back(steps[step.operands[k]]);
      step.operands[k] = k;
    }
    alone.push_back(step);
    step = {Operation::constant, {}, 0, evaluate(alone, {})};
  }

  std::uint64_t bits = 0; // Unlike numbers, bits can be ordered even if they are NaN.
  std::memcpy(&bits, &step.value, sizeof(bits));
  const Key key(step.operation, step.operands, step.axis, bits,
                step.table ? reinterpret_cast<std::uintptr_t>(step.table)
                           : reinterpret_cast<std::uintptr_t>(step.function));
  const auto [place, is_new] = known.emplace(key, static_cast<int>(steps.size()));
  if (is_new)
    steps.push_back(step);
  return place->second;
}
} // namespace ranksweep::internal
