#include <ranksweep/ranksweep.h>

#include <gtest/gtest.h>

using namespace ranksweep;

// Problem 44 of Sood, Forster and Parsons (2003): an infinite medium of plutonium.
TEST(Solve, FindsKAndTheSpectrum)
{
  CrossSections plutonium{"plutonium", {0.2208, 0.336}};
  plutonium.scattering = {{{0.0792, 0.0432}, {0., 0.23616}}};
  plutonium.births = {{{3.1 * 0.0936, 2.93 * 0.08544}, {0.575, 0.425}}};
  Problem<1> problem;
  problem.kind = ProblemKind::eigenvalue;
  problem.medium.cross_sections = std::make_shared<CrossSections>(plutonium);
  problem.boundary[0].reflecting = problem.boundary[1].reflecting = true;

  const Solution<1> solution = solve(problem);
  EXPECT_NEAR(solution.k_effective(), 2.683767, 3e-6);
  ASSERT_EQ(solution.n_groups(), 2U);
  const std::vector<double> spectrum = solution.spectrum(dealii::Point<1>(0.2));
  EXPECT_NEAR(spectrum[0] / spectrum[1], 0.675229, 2e-6);
  EXPECT_NEAR(solution.scalar_flux(1).linfty_norm(), spectrum[1], 1e-5);
  EXPECT_THROW(solution.scalar_flux(2), std::out_of_range);

  problem.kind = ProblemKind::fixed_source;
  problem.medium.source = constant<1>(1.);
  EXPECT_THROW(solve(problem), InputError);
  EXPECT_THROW(solve(Problem<1>()).k_effective(), std::logic_error);
}
