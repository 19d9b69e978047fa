// Step 5: refine the mesh for one number, with deal.II's own estimator and marking.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/base/table_handler.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_refinement.h>
#include <deal.II/numerics/error_estimator.h>

#include <iostream>

using namespace dealii;

constexpr double box_width = 8.;
constexpr int n_coarse_cells = 16;
constexpr int n_cycles = 5;
// Each marked cell becomes four, so marking a fifth makes the mesh grow by 60% a cycle.
constexpr double marked_fraction = 0.2;

// One inside the unit square with this lower corner, and zero outside.
ranksweep::Coefficient<2> unit_square(const double x, const double y)
{
  return std::make_shared<ScalarFunctionFromFunctionObject<2>>(
    [=](const Point<2> &p) { return p[0] > x && p[0] < x + 1. && p[1] > y && p[1] < y + 1.; });
}

// The forward and the adjoint problem differ only in their source.
ranksweep::Solution<2> solve_with(ranksweep::Problem<2> problem,
                                  const ranksweep::Coefficient<2> &source)
{
  problem.medium.source = source;
  ranksweep::SolverSettings settings;
  settings.tolerance = 1e-10; // The detector sees a small part of the flux.
  ranksweep::SolveOptions options;
  options.communicator = MPI_COMM_SELF; // The loop below keeps the whole mesh on one process.
  const ranksweep::Solution<2> solution = ranksweep::solve(problem, settings, options);
  AssertThrow(solution.converged(), ExcMessage("The transport solve did not converge."));
  return solution;
}

// The integral of φ times a weight.
double response(const ranksweep::Solution<2> &solution, const Function<2> &weight)
{
  const FiniteElement<2> &fe = solution.dof_handler().get_fe();
  const QGauss<2> quadrature(fe.degree + 1);
  FEValues<2> fe_values(fe, quadrature,
                        update_values | update_quadrature_points | update_JxW_values);
  std::vector<double> flux(quadrature.size());
  double sum = 0.;
  for (const auto &cell : solution.dof_handler().active_cell_iterators()) {
    fe_values.reinit(cell);
    fe_values.get_function_values(solution.scalar_flux(), flux);
    for (const unsigned int q : fe_values.quadrature_point_indices())
      sum += weight.value(fe_values.quadrature_point(q)) * flux[q] * fe_values.JxW(q);
  }
  return sum;
}

// How rough φ is in each cell, by the jumps of its gradient.
Vector<float> roughness(const ranksweep::Solution<2> &solution)
{
  Vector<float> indicators(solution.triangulation().n_active_cells());
  KellyErrorEstimator<2>::estimate(solution.dof_handler(), QGauss<1>(2), {}, solution.scalar_flux(),
                                   indicators);
  return indicators;
}

// Refines a copy of the mesh where the indicators are largest. ranksweep builds its own meshes, so
// the result is handed back as a function: how often the coarse cell at a point has been halved.
ranksweep::Coefficient<2> refined_levels(const Triangulation<2> &triangulation,
                                         const Vector<float> &indicators)
{
  const auto mesh = std::make_shared<Triangulation<2>>();
  mesh->copy_triangulation(triangulation);
  GridRefinement::refine_and_coarsen_fixed_number(*mesh, indicators, marked_fraction, 0.);
  mesh->execute_coarsening_and_refinement();

  return std::make_shared<ScalarFunctionFromFunctionObject<2>>([mesh](const Point<2> &p) {
    auto cell = mesh->begin(0);
    while (!cell->bounding_box().point_inside(p))
      ++cell;
    while (cell->has_children()) // deal.II numbers the children with x running fastest.
      cell = cell->child((p[0] > cell->center()[0] ? 1 : 0) + (p[1] > cell->center()[1] ? 2 : 0));
    return std::round(std::log2(box_width / n_coarse_cells / cell->extent_in_direction(0)));
  });
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  const ranksweep::Coefficient<2> source = unit_square(1., 1.), detector = unit_square(5., 2.);
  ranksweep::Problem<2> coarse;
  coarse.mesh.fill({{0., box_width}, {n_coarse_cells}});
  coarse.medium.scattering = ranksweep::constant<2>(4.);
  coarse.medium.absorption = ranksweep::constant<2>(1.);

  // Cubic elements on a fine mesh stand in for the exact answer.
  ranksweep::Problem<2> fine = coarse;
  fine.mesh.fill({{0., box_width}, {4 * n_coarse_cells}});
  fine.discretization.degree = 3;
  const double reference = response(solve_with(fine, source), *detector);

  TableHandler table;
  for (const bool goal_oriented : {false, true}) {
    ranksweep::Problem<2> problem = coarse;
    for (int cycle = 0; cycle <= n_cycles; ++cycle) {
      const ranksweep::Solution<2> forward = solve_with(problem, source);
      const ranksweep::Solution<2> adjoint = solve_with(problem, detector);

      table.add_value("indicator", std::string(goal_oriented ? "goal" : "plain"));
      table.add_value("cells", static_cast<int>(forward.n_cells()));
      table.add_value("forward", response(forward, *detector));
      table.add_value("adjoint", response(adjoint, *source));
      table.add_value("error", std::abs(response(forward, *detector) / reference - 1.));

      // An error counts as far as the detector can see it.
      Vector<float> indicators = roughness(forward);
      if (goal_oriented)
        indicators.scale(roughness(adjoint));
      problem.refinement.levels = refined_levels(forward.triangulation(), indicators);

      if (cycle == n_cycles)
        ranksweep::write_vtu(forward, goal_oriented ? "goal" : "plain");
    }
  }

  for (const char *column : {"forward", "adjoint", "error"})
    table.set_scientific(column, true);
  table.set_precision("error", 1);
  table.write_text(std::cout, TableHandler::org_mode_table);
}
