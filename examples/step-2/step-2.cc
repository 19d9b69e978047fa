// Step 2: a convergence study against an exact solution.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/convergence_table.h>
#include <deal.II/base/mpi.h>

#include <iostream>

using dealii::Point;

// With only the two directions ±μ, μ = 1/√3, the slab equations reduce to
//
//     -μ²/σ_t φ'' + σ_a φ = G,   and   φ ± (μ/σ_t) φ' = 0 at x = ±1.
//
// For constant coefficients, this is their solution.
constexpr double scattering = 1.5, absorption = 0.5, source = 1.;

class ExactSolution : public dealii::Function<1>
{
public:
  double value(const Point<1> &p, unsigned int /*component*/) const override
  {
    const double total = scattering + absorption, k = std::sqrt(3. * absorption * total);
    const double at_boundary = std::cosh(k) + k / (std::sqrt(3.) * total) * std::sinh(k);
    return source / absorption * (1. - std::cosh(k * p[0]) / at_boundary);
  }
};

ranksweep::Solution<1> solve(const int degree, const int n_cells)
{
  ranksweep::Problem<1> problem;
  problem.mesh[0] = {{-1., 1.}, {n_cells}};
  problem.discretization.degree = degree;
  problem.discretization.n_polar_angles = 2;
  problem.medium = {ranksweep::constant<1>(scattering), ranksweep::constant<1>(absorption),
                    ranksweep::constant<1>(source)};

  // The error of the iteration must lie well below that of the discretisation.
  ranksweep::SolverSettings settings;
  settings.tolerance = 1e-12;
  return ranksweep::solve(problem, settings);
}

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);

  dealii::ConvergenceTable table;
  for (int n_cells = 8; n_cells <= 64; n_cells *= 2) {
    table.add_value("cells", n_cells);
    for (int degree = 1; degree <= 3; ++degree)
      table.add_value("degree " + std::to_string(degree),
                      solve(degree, n_cells).l2_error(ExactSolution()));
  }

  for (const char *column : {"degree 1", "degree 2", "degree 3"}) {
    table.set_scientific(column, true);
    table.set_precision(column, 2);
    table.evaluate_convergence_rates(column, dealii::ConvergenceTable::reduction_rate_log2);
  }
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    table.write_text(std::cout);
}
