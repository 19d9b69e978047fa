#include <ranksweep/internal/drivers/comparison.h>

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/low_rank/column_selection.h>
#include <ranksweep/internal/low_rank/truncation.h>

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

/// (Σ_j w_j ‖a_j - b_j‖²)^½ for ψ of a group.
double flux_distance(const PhaseSpace &phase_space, const State &a, const State &b, const int group)
{
  double sum = 0.;
  constexpr int batch_size = 32;
  const std::vector<int> all = sequence(0, phase_space.n_directions());
  for (int first = 0; first < length(all); first += batch_size) {
    const std::vector<int> batch = slice(all, first, batch_size);
    const Matrix difference = a.flux_columns(group, batch) - b.flux_columns(group, batch);
    for (int i = 0; i < length(batch); ++i)
      sum += phase_space.directions[batch[i]].weight * difference.col(i).squaredNorm();
  }
  return std::sqrt(phase_space.communicator.sum(sum));
}

/// A QR factorisation of a large ψ would take far longer than the solve. So a sketch first finds
/// the angular modes that are not far below the truncation tolerance, and only those are kept.
Vector singular_values(const DiscreteProblem &problem, Matrix psi, const double tolerance)
{
  constexpr double affordable_operations = 5e10;
  const Communicator &communicator = problem.communicator;
  const int n_directions = problem.phase_space.n_directions();
  if (static_cast<double>(problem.space.n_global_dofs()) * n_directions * n_directions >
      affordable_operations) {
    Matrix sketched = Sketch(problem.space, n_directions + n_directions / 4, 0).apply(psi), modes;
    communicator.sum_each(sketched);
    if (communicator.is_root()) {
      modes = compress(sketched, 1e-3 * tolerance * sketched.colwise().norm().maxCoeff())
                .right.transpose();
      qr(modes);
    }
    broadcast(communicator, modes);
    psi = product(psi, modes);
  }
  return svd(tall_qr(communicator, psi)).values;
}
} // namespace

Comparison compare_with_full_rank(const DiscreteProblem &problem, const SolverSettings &settings,
                                  const State &state)
{
  ChangeRecorder recorder;
  SolverSettings at_full_rank = settings;
  at_full_rank.method = Method::full_rank;
  Simulation simulation(problem, at_full_rank, recorder, {/*keeps_flux=*/true});
  while (!simulation.is_finished())
    simulation.advance();

  State &full = simulation.state;
  Comparison result;
  result.statistics = full.statistics;
  result.seconds = simulation.seconds;
  result.changes = recorder.changes;
  result.scalar_flux = full.scalar_flux;
  result.scalar_flux_difference = problem.space.norm(state.scalar_flux - full.scalar_flux);
  for (int g = 0; g < length(state.groups); ++g)
    result.angular_flux_difference = std::hypot(result.angular_flux_difference,
                                                flux_distance(problem.phase_space, state, full, g));
  result.singular_values = singular_values(
    problem, std::move(full.groups[0].flux.as<WholeStore>().psi), truncation_tolerance(settings));
  result.effective_rank = truncated_rank(result.singular_values, truncation_tolerance(settings));
  return result;
}
} // namespace ranksweep::internal
