#include <ranksweep/internal/input/formula.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace ranksweep::internal
{
double evaluate(const Formula &formula, const Coordinates &point)
{
  std::array<double, 256> few; // Usual formulas need no memory from the heap.
  std::vector<double> many(formula.size() > few.size() ? formula.size() : 0);
  double *const values = many.empty() ? few.data() : many.data();
  values[0] = 0.; // Operands that a step does not have are step 0.
  double result = 0.;
  std::size_t i = 0;
  for (const Step &step : formula) {
    const double a = values[step.operands[0]], b = values[step.operands[1]];
    // clang-format off
    switch (step.operation) {
    case Operation::constant:   result = step.value; break;
    case Operation::variable:   result = point[step.axis]; break;
    case Operation::negate:     result = -a; break;
    case Operation::square:     result = a * a; break;
    case Operation::abs:        result = std::abs(a); break;
    case Operation::floor:      result = std::floor(a); break;
    case Operation::smooth:     result = step.function->value(a); break;
    case Operation::add:        result = a + b; break;
    case Operation::subtract:   result = a - b; break;
    case Operation::multiply:   result = a * b; break;
    case Operation::divide:     result = a / b; break;
    case Operation::power:      result = std::pow(a, b); break;
    case Operation::atan2:      result = std::atan2(a, b); break;
    case Operation::min:        result = std::min(a, b); break;
    case Operation::max:        result = std::max(a, b); break;
    case Operation::less:       result = a < b; break;
    case Operation::less_equal: result = a <= b; break;
    case Operation::equal:      result = a == b; break;
    case Operation::not_equal:  result = a != b; break;
    case Operation::both:       result = a != 0. && b != 0.; break;
    case Operation::either:     result = a != 0. || b != 0.; break;
    case Operation::choose:     result = a != 0. ? b : values[step.operands[2]]; break;
    case Operation::choose_or_nan:
      result = std::isnan(a) ? a : a != 0. ? b : values[step.operands[2]];
    }
    // clang-format on
    values[i++] = result;
  }
  return result;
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
      for (int k = 0; k < 3; ++k)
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
                reinterpret_cast<std::uintptr_t>(step.function));
  const auto [place, is_new] = known.emplace(key, static_cast<int>(steps.size()));
  if (is_new)
    steps.push_back(step);
  return place->second;
}
} // namespace ranksweep::internal
