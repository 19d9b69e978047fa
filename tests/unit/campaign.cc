// What Tolerance promises, on random problems that no constant was fitted to. They are large enough
// for fixed cycles, coarse directions and single precision. The truth is a tight full-rank solve.
#include <ranksweep/ranksweep.h>

#include <gtest/gtest.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe.h>
#include <iostream>
#include <random>

namespace ranksweep
{
namespace
{
using dealii::Point;

class Dice
{
public:
  explicit Dice(const std::uint64_t seed) : random(seed) {}

  double between(const double a, const double b)
  {
    return a + (b - a) * 0x1p-53 * static_cast<double>(random() >> 11);
  }
  double decades(const double a, const double b) { return std::pow(10., between(a, b)); }
  bool chance(const double share) { return between(0., 1.) < share; }
  int below(const int bound) { return static_cast<int>(random() % bound); }

  template <int dim>
  Point<dim> point()
  {
    Point<dim> result;
    for (int d = 0; d < dim; ++d)
      result[d] = between(-0.8, 0.8);
    return result;
  }

private:
  std::mt19937_64 random;
};

template <int dim, typename Callable>
Coefficient<dim> coefficient_of(const Callable &callable)
{
  return std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(callable);
}

/// A void, an absorber or a scatterer with σ_s up to 1e4.
template <int dim>
Material<dim> random_material(Dice &dice, const bool may_be_void)
{
  const double total = may_be_void && dice.chance(0.25) ? 0. : dice.decades(-1., 4.);
  const double absorbed = dice.chance(0.5) ? 0. : dice.decades(-5., 0.);
  return {constant<dim>(total * (1. - absorbed)), constant<dim>(total * absorbed), nullptr};
}

template <int dim>
Problem<dim> random_problem(Dice &dice)
{
  Problem<dim> problem;
  for (Axis &axis : problem.mesh)
    axis.cells = {dim == 2 ? 46 + dice.below(40) : 13 + dice.below(5)};
  if (dice.chance(0.2))
    problem.mesh[0].planes = {-1., dice.between(1., 5.)};
  const int n_angles = 16 << dice.below(dim == 2 ? 3 : 2);
  problem.discretization = {dim == 2 && dice.chance(0.15) ? 2 : 1, n_angles, n_angles / 2};

  problem.medium = random_material<dim>(dice, false);
  problem.medium.source = coefficient_of<dim>(
    [centre = dice.point<dim>(), size = dice.decades(-6., 6.)](const Point<dim> &x) {
      return size * std::exp(-30. * x.distance_square(centre));
    });
  for (int n = dice.below(5); n > 0; --n) {
    const auto inside =
      coefficient_of<dim>([centre = dice.point<dim>(), radius = dice.between(0.1, 0.6)](
                            const Point<dim> &x) { return x.distance(centre) < radius ? 1. : 0.; });
    problem.regions.push_back({std::to_string(n), inside, random_material<dim>(dice, true)});
    if (n == 2 && dim == 2 && dice.chance(0.4))
      problem.refinement.levels = inside;
  }
  for (int axis = 0; axis < dim; ++axis) {
    Face<dim> &face = problem.boundary[2 * axis + dice.below(2)];
    face.reflecting = dice.chance(0.3);
    if (!face.reflecting && dice.chance(0.2))
      face.inflow = constant<dim>(dice.decades(-3., 3.));
  }
  if (dice.chance(0.15))
    problem.time = {dice.decades(-1., 2.), 2};
  return problem;
}

/// The error of the default settings over their tolerance.
template <int dim>
double error_ratio(const std::uint64_t seed)
{
  Dice dice(seed);
  const Problem<dim> problem = random_problem<dim>(dice);
  SolverSettings tight;
  tight.method = Method::full_rank;
  tight.tolerance = 5e-8;
  tight.max_iterations = 400;
  const Solution<dim> truth = solve(problem, tight), solution = solve(problem);
  EXPECT_TRUE(truth.converged() && solution.converged());

  double squares = 0.;
  std::vector<dealii::types::global_dof_index> dofs(truth.dof_handler().get_fe().n_dofs_per_cell());
  for (const auto &cell : truth.dof_handler().active_cell_iterators()) {
    cell->get_dof_indices(dofs);
    for (const auto dof : dofs)
      squares +=
        cell->measure() * std::pow(solution.scalar_flux()[dof] - truth.scalar_flux()[dof], 2);
  }
  const double ratio = std::sqrt(squares) / truth.l2_norm() / SolverSettings().tolerance;
  std::cout << "seed " << seed << ": " << ratio << " times the tolerance, in "
            << solution.n_iterations() << " passes\n";
  return ratio;
}

void run_campaign(const std::uint64_t first, const std::uint64_t end)
{
  for (std::uint64_t seed = first; seed < end; ++seed) {
    SCOPED_TRACE(seed);
    EXPECT_LE(seed % 4 == 3 ? error_ratio<3>(seed) : error_ratio<2>(seed), 3.);
  }
}
} // namespace

TEST(Campaign, TheErrorIsWithinThreeTolerances)
{
  // The last two have thick cells beside a void, where slow modes hide from GMRES.
  run_campaign(2, 6);
  run_campaign(1061, 1062);
  run_campaign(1113, 1114);
}

// For --gtest_also_run_disabled_tests. It takes some minutes.
TEST(Campaign, DISABLED_OnManyMoreProblems)
{
  run_campaign(2000, 2120);
}
} // namespace ranksweep
