#include <ranksweep/internal/iterations/outer_iteration.h>

namespace ranksweep::internal
{
RelativeErrorTest::RelativeErrorTest(FixedPoint &problem, const Vector &guess)
  : problem(problem), size(problem.expected_size(guess))
{
}

double RelativeErrorTest::error_of(const double change, const double gap) const
{
  // The first iterations have not met the slowest modes yet, and so overrate the gap.
  const double trust = std::min(1., std::pow((problem.n_iterations() + 1) / 6., 2));
  return ratio(change, trust * gap);
}

void RelativeErrorTest::measure(const Vector &x, const Vector &swept, const Vector &update,
                                const double gap)
{
  const double expected_size = std::exchange(size, problem.flux_norm(x + update));
  relative_change = ratio(problem.norm(update), size);
  raw_change = ratio(problem.norm(swept - x), size);
  estimated_error = problem.is_direct() ? 0. : error_of(relative_change, gap);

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
  const double noise = problem.was_exact() ? 1e-13 : 1e-12;
  const double tolerance = problem.settings.tolerance;
  return raw_change <= noise && excess() < 1e5 &&
         estimated_error <= 3. * std::max(1e-6, tolerance) &&
         imbalance <= std::max(1e-4, 30. * tolerance);
}
} // namespace ranksweep::internal
