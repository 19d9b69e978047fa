#include <ranksweep/internal/solver/outer_iteration.h>

namespace ranksweep::internal
{
RelativeErrorTest::RelativeErrorTest(FixedPoint &problem, const Vector &guess)
  : problem(problem), size(problem.expected_size(guess))
{
}

void RelativeErrorTest::measure(const Vector &x, const Vector &swept, const Vector &update,
                                const double gap)
{
  const double expected_size = std::exchange(size, problem.flux_norm(x + update));
  relative_change = ratio(problem.norm(update), size);
  estimated_error = problem.is_direct() ? 0. : ratio(relative_change, gap);

  // Inner tolerances that the user fixed bound the balance, whatever the outer iteration does.
  const bool is_fixed = !problem.was_exact() && problem.settings.low_rank.residual_tolerance;
  imbalance = is_fixed ? 0. : problem.balance(swept).imbalance();
  laxness = problem.was_exact() || is_fixed || size == 0. ? 0. : strictness * expected_size / size;
}

double RelativeErrorTest::excess() const
{
  // In a thick medium, little flows out compared with what is there, so a small error may still
  // upset the balance. And a low-rank pass counts only if φ is as large as it expected.
  const double tolerance = problem.settings.tolerance;
  return std::max({estimated_error / tolerance, imbalance / (30. * tolerance), laxness / 2.});
}

bool RelativeErrorTest::is_near_round_off() const
{
  return (problem.was_exact() || strictness <= 1e-3) && estimated_error < 1e-7 && excess() < 1e5;
}
} // namespace ranksweep::internal
