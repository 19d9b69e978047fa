#include <ranksweep/internal/solver/comparison.h>

#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
namespace
{
struct ChangeRecorder : Observer {
  void on_iteration(const IterationReport &report) override
  {
    changes.resize(report.iteration);
    changes.back() = report.change;
  }

  std::vector<double> changes;
};
} // namespace

SolverSettings at_full_rank(SolverSettings settings)
{
  settings.method = Method::full_rank;
  return settings;
}

Comparison compare_with_full_rank(const DiscreteProblem &problem, const SolverSettings &settings,
                                  const State &state)
{
  ChangeRecorder recorder;
  Simulation simulation(problem, at_full_rank(settings), recorder, true);
  while (!simulation.is_finished())
    simulation.advance();

  State &full = simulation.state;
  Comparison result;
  result.statistics = full.statistics;
  result.seconds = simulation.seconds;
  result.changes = recorder.changes;
  result.scalar_flux = full.scalar_flux;
  result.scalar_flux_difference = problem.space.norm(state.scalar_flux - full.scalar_flux);
  result.angular_flux_difference =
    distance(problem.communicator, problem.directions, state.flux, full.flux);
  result.singular_values = svd(tall_qr(problem.communicator, full.flux.spatial)).values;
  result.effective_rank = truncated_rank(result.singular_values, truncation_tolerance(settings));
  return result;
}
} // namespace ranksweep::internal
