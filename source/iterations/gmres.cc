#include <ranksweep/internal/iterations/outer_iteration.h>

namespace ranksweep::internal
{
namespace
{
/// With good corrections few problems take this many steps. Fixed cycles that do are given up.
constexpr int max_steps_with_cycles = 24;

/// Below this gap no correction is good, and the restart for another would only lose time.
constexpr double least_good_gap = 0.2;

/// One cycle on P (I - T) x = P b, where P is the correction, from x with the given residual.
Vector run_cycle(FixedPoint &equation, GmresTest &test, const Vector &x, const Vector &residual)
{
  KrylovSpace space(equation.communicator, residual);
  while (!test.ends_cycle(space)) {
    if (equation.corrects_by_cycles() && space.size() == max_steps_with_cycles &&
        equation.contraction_gap() > least_good_gap) {
      equation.correct_by_solves();
      break;
    }
    // The tolerances of the passes are absolute, so v has the size that it has in the solution.
    const double scale = space.residual();
    const Vector v = evaluated(scale * space.newest());
    Vector change = equation.pass_without_sources(v, test.pass_error(space));
    assign(change, (v - change) * (1. / scale));
    space.extend(equation.correct(std::move(change), test.correction_tolerance()));
    test.observe(space, x);
  }
  return space.size() == 0 ? evaluated(x + residual) : space.improve(evaluated(x));
}
} // namespace

OuterResult gmres(FixedPoint &equation, Vector x, const double known_gap)
{
  equation.correct_by_cycles();
  GmresTest test(equation, x, known_gap);
  while (true) {
    Vector swept = equation.pass(x, test.pass_error());
    Vector residual = equation.correct(evaluated(swept - x), test.correction_tolerance());
    if (const Verdict verdict = test.judge(x, swept, residual); verdict != Verdict::go_on) {
      assign(residual, test.error_over_update() * residual);
      return {std::move(x), std::move(swept), std::move(residual), test.error(), verdict};
    }
    x = test.needs_no_cycle() ? swept : run_cycle(equation, test, x, residual);
  }
}
} // namespace ranksweep::internal
