#include <ranksweep/internal/iterations/outer_iteration.h>

namespace ranksweep::internal
{
OuterResult source_iteration(FixedPoint &problem, Vector x)
{
  constexpr double correction_tolerance = 1e-5, divergence = 1e12;
  const bool is_absolute = problem.settings.stopping_rule == StoppingRule::absolute_change;
  RelativeErrorTest test(problem, x);
  double gap = problem.contraction_gap(), last = 0.,
         least = std::numeric_limits<double>::infinity();

  for (int n_stalled = 0;;) {
    Vector swept = problem.pass(x, true, test.allowed_error(std::max(gap, 0.1)));
    const Vector update = problem.correct(swept - x, correction_tolerance);

    // The updates fall by the contraction factor ρ, and the error is an update over 1 - ρ.
    const double size = problem.norm(update);
    if (size < last)
      gap = std::min(1. - size / last, problem.contraction_gap());
    n_stalled = size < least ? 0 : n_stalled + 1;
    least = std::min(least, last = size);

    test.measure(x, swept, update, gap);
    const double change =
      is_absolute ? problem.communicator.max((swept - x).lpNorm<Eigen::Infinity>()) : test.change();
    problem.report(change, test.error());

    if (is_absolute ? change <= problem.settings.tolerance : test.excess() <= 1.)
      return {std::move(swept), test.error(), true};
    if (!is_absolute && n_stalled >= 5 && test.is_near_round_off())
      return {std::move(swept), test.error(), true, true};
    if (problem.n_iterations_left() == 0 || !(size <= divergence * least || least == 0.))
      return {std::move(swept), test.error(), false};
    if (n_stalled > 0 || test.error() <= problem.settings.tolerance)
      test.tighten();
    x += update;
  }
}
} // namespace ranksweep::internal
