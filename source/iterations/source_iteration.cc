#include <ranksweep/internal/iterations/outer_iteration.h>

namespace ranksweep::internal
{
OuterResult source_iteration(FixedPoint &equation, Vector x)
{
  SourceIterationTest test(equation, x);
  while (true) {
    // Sweep with the scattering source of x, (2.7), and correct the change by diffusion, (2.8).
    Vector swept = equation.pass(x, test.pass_error());
    const Vector update = equation.correct(swept - x, test.correction_tolerance());

    if (const Verdict verdict = test.judge(x, swept, update); verdict != Verdict::go_on)
      return {std::move(x), std::move(swept), test.error_over_update() * update, test.error(),
              verdict};
    x += update;
  }
}
} // namespace ranksweep::internal
