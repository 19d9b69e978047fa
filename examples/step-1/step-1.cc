// Step 1: define a problem in C++, solve it, and write it for ParaView.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/mpi.h>

#include <iostream>

// A coefficient is any dealii::Function. This one is a narrow source at the origin.
class GaussianSource : public dealii::Function<2>
{
public:
  double value(const dealii::Point<2> &p, unsigned int /*component*/) const override
  {
    return std::exp(-100. * p.square());
  }
};

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);

  // The paper's pin cell: a thick scatterer on [-1, 1]², with vacuum all round...
  ranksweep::Problem<2> problem;
  problem.mesh[0] = problem.mesh[1] = {{-1., 1.}, {80}};
  problem.discretization.n_azimuthal_angles = 32;
  problem.discretization.n_polar_angles = 16;
  problem.medium.scattering = ranksweep::constant<2>(100.);
  problem.medium.source = std::make_shared<GaussianSource>();

  // ...and a thin square in the middle. A region keeps what it does not set: here, the source.
  ranksweep::Region<2> pin;
  pin.name = "pin";
  pin.where = std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>(
    [](const dealii::Point<2> &p) { return std::abs(p[0]) < 0.5 && std::abs(p[1]) < 0.5; });
  pin.material.scattering = ranksweep::constant<2>(0.1);
  problem.regions.push_back(pin);

  // The default settings choose the method, and bound the relative error by about 1e-6.
  const ranksweep::Solution<2> solution = ranksweep::solve(problem);

  // All ranks take part in these two calls. One prints.
  const double flux = solution.value({0.31, 0.11});
  const std::string file = ranksweep::write_vtu(solution, "solution");
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << "Iterations: " << solution.n_iterations() << '\n'
              << "Scalar flux at (0.31, 0.11): " << flux << '\n'
              << "Open " << file << " in ParaView.\n";
  return solution.converged() ? 0 : 1;
}
