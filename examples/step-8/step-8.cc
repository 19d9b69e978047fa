// Step 8: the paper's outer algorithm on ranksweep's operators, and another preconditioner for it.

#include "second_moment.h"

#include <ranksweep/ranksweep.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/table_handler.h>
#include <deal.II/base/timer.h>

#include <iostream>

using ranksweep::entries_of;
using Transport = ranksweep::DiscreteTransport<2>;
using Field = Transport::VectorType;

constexpr double tolerance = 1e-6; // The paper's, on the largest change of a coefficient.

// Turns the scalar flux of a pass into the next iterate. It sees the step that made the pass, and
// the change.
using Preconditioner = std::function<void(const ranksweep::LowRankStep &, const Field &, Field &)>;

struct Result {
  Field scalar_flux;
  int n_iterations;
};

// Algorithm 3.1 of the paper.
Result low_rank_source_iteration(Transport &transport, const Preconditioner &precondition)
{
  ranksweep::LowRankStep step(transport);
  Field phi = transport.make_field();
  for (int iteration = 1; iteration <= 100; ++iteration) {
    const Field old = phi;
    transport.set_scalar_flux(entries_of(old));
    step.solve(entries_of(phi));

    Field change = phi;
    change -= old;
    if (change.linfty_norm() <= tolerance)
      return {phi, iteration};
    precondition(step, change, phi);
  }
  throw std::runtime_error("The iteration has not converged.");
}

// The paper's preconditioner: diffusion spreads the particles that the change would have scattered.
Result solve_with_dsa(Transport &transport)
{
  Field source = transport.make_field(), correction = source;
  return low_rank_source_iteration(transport, [&](const auto &, const Field &change, Field &phi) {
    transport.apply_scattering(entries_of(change), entries_of(source));
    transport.solve_diffusion(entries_of(source), entries_of(correction));
    phi += correction;
  });
}

// The second-moment method looks at ψ, and not at the change.
Result solve_with_second_moments(Transport &transport)
{
  const SecondMoment method(transport);
  return low_rank_source_iteration(transport, [&](const auto &step, const Field &, Field &phi) {
    method.solve(step, entries_of(phi));
  });
}

// The paper's homogeneous problem.
ranksweep::Problem<2> make_problem(const double scattering)
{
  ranksweep::Problem<2> problem;
  problem.discretization.n_azimuthal_angles = 24;
  problem.discretization.n_polar_angles = 12;
  problem.medium.scattering = ranksweep::constant<2>(scattering);
  problem.medium.source = std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>(
    [](const dealii::Point<2> &p) { return std::exp(-100. * p.square()); });
  return problem;
}

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  ranksweep::SolverSettings paper;
  paper.method = ranksweep::Method::low_rank;
  paper.iteration = ranksweep::Iteration::source_iteration;
  paper.stopping_rule = ranksweep::StoppingRule::absolute_change;
  paper.tolerance = tolerance;
  ranksweep::SolverSettings tight;
  tight.tolerance = 1e-9;

  dealii::TableHandler table;
  const auto add_small = [&](const std::string &column, const double value) {
    table.add_value(column, value);
    table.set_scientific(column, true);
    table.set_precision(column, 1);
  };
  for (const double scattering : {0.1, 1., 10., 100., 1000.}) {
    const ranksweep::Problem<2> problem = make_problem(scattering);
    dealii::Timer timer;
    const ranksweep::Solution<2> built_in = ranksweep::solve(problem, paper);
    const double built_in_time = timer.wall_time();

    timer.restart();
    Transport transport(problem);
    const Result dsa = solve_with_dsa(transport);
    const double own_time = timer.wall_time();

    const auto distance = [&](const Result &result, const ranksweep::Solution<2> &solution) {
      Field difference = transport.from_dof_vector(solution.scalar_flux());
      difference -= result.scalar_flux;
      return difference.l2_norm();
    };
    const ranksweep::Solution<2> exact = ranksweep::solve(problem, tight);
    table.add_value("scattering", scattering);
    table.add_value("time ratio", own_time / built_in_time);
    add_small("from built-in", distance(dsa, built_in));
    table.add_value("DSA", dsa.n_iterations);
    add_small("DSA error", distance(dsa, exact) / exact.l2_norm());
    if (dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) == 1) { // Its solver is serial.
      const Result second_moments = solve_with_second_moments(transport);
      table.add_value("SM", second_moments.n_iterations);
      add_small("SM error", distance(second_moments, exact) / exact.l2_norm());
    }
  }

  table.set_precision("scattering", 1);
  table.set_precision("time ratio", 2);
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    table.write_text(std::cout, dealii::TableHandler::org_mode_table);
}
