// Step 4: write your own sampling rule, and compare it with the paper's.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/table_handler.h>

#include <algorithm>
#include <iostream>

// The paper draws its candidates at random. This rule offers those that lie farthest from every
// direction that has been swept, where the basis is likely to know least.
std::vector<int> farthest_candidates(const ranksweep::SamplingState &state)
{
  std::vector<std::pair<double, int>> gaps;
  for (const int candidate : state.unsampled) {
    const auto &a = state.directions[candidate].omega;
    double gap = 2.;
    for (const int sample : state.sampled) {
      const auto &b = state.directions[sample].omega;
      gap = std::min(gap, std::hypot(a[0] - b[0], a[1] - b[1]));
    }
    gaps.emplace_back(gap, candidate);
  }
  std::sort(gaps.rbegin(), gaps.rend());
  gaps.resize(std::min<std::size_t>(gaps.size(), state.n_candidates));

  std::vector<int> candidates;
  candidates.reserve(gaps.size());
  for (const auto &[gap, candidate] : gaps)
    candidates.push_back(candidate);
  return candidates;
}

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);

  // The paper's homogeneous problem, with σ_s = 100.
  ranksweep::Problem<2> problem;
  problem.discretization.n_azimuthal_angles = 32;
  problem.discretization.n_polar_angles = 16;
  problem.medium.scattering = ranksweep::constant<2>(100.);
  problem.medium.source = std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>(
    [](const dealii::Point<2> &p) { return std::exp(-100. * p.square()); });

  ranksweep::SolverSettings settings;
  settings.iteration = ranksweep::Iteration::source_iteration;
  dealii::TableHandler table;
  const auto run = [&](const std::string &name, const ranksweep::Method method,
                       const ranksweep::SamplingRule &rule) {
    settings.method = method;
    ranksweep::SolveOptions options;
    options.sampling_rule = rule;
    const ranksweep::Solution<2> solution = ranksweep::solve(problem, settings, options);
    table.add_value("sampling", name);
    table.add_value("iterations", static_cast<int>(solution.n_iterations()));
    table.add_value("sweeps", static_cast<int>(solution.n_sweeps()));
    table.add_value("rank", solution.rank());
    table.add_value("norm", solution.l2_norm());
  };
  run("all", ranksweep::Method::full_rank, {});
  run("random", ranksweep::Method::low_rank, {});
  run("farthest", ranksweep::Method::low_rank, farthest_candidates);

  table.set_precision("norm", 7);
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    table.write_text(std::cout, dealii::TableHandler::org_mode_table);
}
