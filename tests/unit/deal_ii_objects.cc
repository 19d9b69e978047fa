// A solution, as deal.II's own tools take it.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>

#include <gtest/gtest.h>

namespace ranksweep
{
namespace
{
using dealii::Point;

template <int dim>
Problem<dim> refined_problem()
{
  Problem<dim> problem;
  problem.mesh.fill({{-1., 0., 2.}, {2, dim == 1 ? 6 : 2}});
  problem.discretization = {2, 4, 2, true};
  problem.medium.source = std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
    [](const Point<dim> &p) { return std::exp(p[0] - p[dim - 1] / 2.); });
  problem.refinement.levels = std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
    [](const Point<dim> &p) { return p[0] < -0.5 && p[dim - 1] < 0. ? 1. : 0.; });
  problem.refinement.n_cycles = dim == 3 ? 0 : 1;
  return problem;
}

template <int dim>
void expect_the_same_flux(const Method method)
{
  SolverSettings settings;
  settings.method = method;
  SolveOptions options;
  options.keep_angular_flux = true;
  const Solution<dim> solution = solve(refined_problem<dim>(), settings, options);
  EXPECT_EQ(solution.triangulation().n_global_active_cells(), solution.n_cells());
  EXPECT_EQ(solution.dof_handler().n_dofs(), solution.n_dofs());
  EXPECT_TRUE(solution.scalar_flux().has_ghost_elements());

  // A function with no symmetry, so that the distance to it notices a value in the wrong place.
  const dealii::ScalarFunctionFromFunctionObject<dim> other(
    [](const Point<dim> &p) { return p[0] + 3. * p[dim - 1] * p[dim / 2]; });
  dealii::Vector<double> errors(solution.triangulation().n_active_cells());
  dealii::VectorTools::integrate_difference(solution.dof_handler(), solution.scalar_flux(), other,
                                            errors, dealii::QGauss<dim>(4),
                                            dealii::VectorTools::L2_norm);
  EXPECT_NEAR(std::sqrt(dealii::Utilities::MPI::sum(errors.norm_sqr(), MPI_COMM_WORLD)),
              solution.l2_error(other), 1e-11);

  auto rest = solution.scalar_flux();
  for (unsigned int j = 0; j < solution.directions().size(); ++j)
    rest.add(-solution.directions()[j].weight, solution.angular_flux(j));
  EXPECT_LT(rest.l2_norm(), 1e-5 * solution.scalar_flux().l2_norm());
}
} // namespace

TEST(DealIIObjects, VectorToolsSeeTheSameFlux)
{
  expect_the_same_flux<1>(Method::low_rank);
  expect_the_same_flux<2>(Method::sketched_low_rank);
  expect_the_same_flux<3>(Method::full_rank);
}

TEST(DealIIObjects, WhatIsNotThereIsRefused)
{
  const Solution<1> solution = solve(refined_problem<1>());
  EXPECT_THROW(solution.angular_flux(0), std::logic_error);
  EXPECT_THROW(solution.scalar_flux(1), std::out_of_range);
}
} // namespace ranksweep
