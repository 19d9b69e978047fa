#include <ranksweep/internal/formulas/formula_breaks.h>

#include <boost/math/tools/toms748_solve.hpp>

namespace ranksweep::internal
{
BreakFinder::BreakFinder(const Formula &formula, const int axis) : axis(axis)
{
  const auto is_variable = [&](const Step &step) {
    return step.operation == Operation::variable && step.axis == axis;
  };
  for (const Step &step : formula)
    for (int k = 0; step.table && k < step.n_operands(); ++k)
      if (Formula argument = extract(formula, step.operands[k]);
          std::any_of(argument.begin(), argument.end(), is_variable))
        calls.push_back({step.table, k, std::move(argument)});
}

void BreakFinder::add(Variables variables, const double from, const double to,
                      std::vector<double> &breaks) const
{
  constexpr int bits = 40;
  for (const Call &call : calls) {
    if (call.argument.size() == 1) {
      const auto own = call.table->breaks(call.position, from, to);
      breaks.insert(breaks.end(), own.begin(), own.end());
      continue;
    }
    const auto argument = [&](const double value) {
      variables[axis] = value;
      return evaluate_variables(call.argument, variables.data());
    };
    const double start = std::max(from, std::ldexp(to, -bits)), // As log(0) is not finite.
      first = argument(start), last = argument(to);
    if (!std::isfinite(first - last) || !(start < to))
      continue;
    for (const double target :
         call.table->breaks(call.position, std::min(first, last), std::max(first, last))) {
      std::uintmax_t most_steps = 100;
      breaks.push_back(boost::math::tools::toms748_solve(
                         [&](const double value) { return argument(value) - target; }, start, to,
                         first - target, last - target,
                         boost::math::tools::eps_tolerance<double>(bits), most_steps)
                         .first);
    }
  }
}
} // namespace ranksweep::internal
