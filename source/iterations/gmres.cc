#include <ranksweep/internal/iterations/outer_iteration.h>

namespace ranksweep::internal
{
namespace
{
/// One cycle on P (I - T) x = P b, where P is the correction, from x with the given residual.
Vector run_cycle(FixedPoint &equation, GmresTest &test, const Vector &x, const Vector &residual)
{
  KrylovSpace space(equation.communicator, residual);
  Vector improved = x + residual;
  while (!test.ends_cycle(space)) {
    // The tolerances of low-rank passes are absolute, so v has the size that it has in the
    // solution.
    const double scale = space.residual();
    const Vector v = scale * space.newest();
    const Vector scattered = equation.pass_without_sources(v, test.pass_error(space));
    space.extend(equation.correct(v - scattered, test.correction_tolerance()) / scale);

    improved = space.improve(x);
    test.observe(space, equation.flux_norm(improved));
  }
  return improved;
}
} // namespace

OuterResult gmres(FixedPoint &equation, Vector x)
{
  GmresTest test(equation, x);
  while (true) {
    Vector swept = equation.pass(x, test.pass_error());
    const Vector residual = equation.correct(swept - x, test.correction_tolerance());

    if (const Verdict verdict = test.judge(x, swept, residual); verdict != Verdict::go_on)
      return {std::move(x), std::move(swept), test.error_over_update() * residual, test.error(),
              verdict};
    x = test.needs_no_cycle() ? swept : run_cycle(equation, test, x, residual);
  }
}
} // namespace ranksweep::internal
