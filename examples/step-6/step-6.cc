// Step 6: search for the thickness at which a slab of plutonium is critical.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/mpi.h>

#include <boost/math/tools/toms748_solve.hpp>

#include <iomanip>
#include <iostream>

// Pu-239 (a) of Sood, Forster and Parsons, Prog. Nucl. Energy 42 (2003), in one group and 1/cm.
ranksweep::SharedCrossSections plutonium()
{
  ranksweep::CrossSections data;
  data.name = "plutonium";
  data.total = {0.3264};
  data.scattering = {{ranksweep::Spectrum{0.225216}}}; // As [Legendre order][from][to].
  data.births.push_back({/* ν σ_f */ {3.24 * 0.0816}, /* χ */ {1.}});
  return std::make_shared<ranksweep::CrossSections>(data);
}

// k of a bare slab. Half of it is solved, with a mirror in the middle.
double k_effective(const double half_thickness)
{
  ranksweep::Problem<1> problem;
  problem.kind = ranksweep::ProblemKind::eigenvalue;
  problem.mesh[0] = {{0., half_thickness}, {40}};
  problem.boundary[0].reflecting = true;
  problem.discretization.degree = 3;
  problem.discretization.n_polar_angles = 64;
  problem.discretization.polar_rule = ranksweep::PolarRule::double_gauss; // The slab is thin.
  problem.medium = {};
  problem.medium.cross_sections = plutonium();

  // The search needs k to more digits than it wants in the thickness.
  ranksweep::SolverSettings settings;
  settings.tolerance = 1e-9;
  const ranksweep::Solution<1> solution = ranksweep::solve(problem, settings);
  AssertThrow(solution.converged(), dealii::ExcMessage("The eigenvalue did not converge."));
  return solution.k_effective();
}

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  const dealii::ConditionalOStream out(
    std::cout, dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);
  out << std::fixed << std::setprecision(7);

  const auto excess = [&](const double half_thickness) {
    const double k = k_effective(half_thickness);
    out << half_thickness << " cm: k = " << k << '\n';
    return k - 1.;
  };

  // Boost narrows a bracket around the root. Every rank gets the same k, so all take the same path.
  const double thin = 1., thick = 4.;
  const auto is_narrow = [](const double a, const double b) { return b - a < 1e-6; };
  std::uintmax_t max_solves = 20;
  const auto [lower, upper] =
    boost::math::tools::toms748_solve(excess, thin, thick, is_narrow, max_solves);
  AssertThrow(is_narrow(lower, upper), dealii::ExcMessage("The search did not converge."));

  out << "Critical half thickness: " << (lower + upper) / 2. << " cm\n";
}
