#include <ranksweep/internal/drivers/adjoint_run.h>

#include <ranksweep/internal/problem/adjoint.h>

namespace ranksweep::internal
{
namespace
{
/// Absolute tolerances were meant for a flux of another size.
SolverSettings with_relative_tolerances(SolverSettings settings)
{
  settings.low_rank.residual_tolerance = settings.low_rank.flux_tolerance = std::nullopt;
  if (settings.stopping_rule == StoppingRule::absolute_change) {
    settings.stopping_rule = StoppingRule::relative_error;
    settings.tolerance = SolverSettings().tolerance;
  }
  return settings;
}
} // namespace

void Response::add(const double factor, const TallyWeights &weights, const Model &model)
{
  const std::optional<Plane> &plane = weights.tally.plane;
  if (plane)
    of_currents.resize(of_flux.size(), Matrix::Zero(weights.space.n_dofs(), 4L * model.dim));
  for (int g = 0; g < length(of_flux); ++g)
    for (int side = 0; side < length(weights.sides); ++side)
      if (!plane)
        weights.add_to(side, g, factor, of_flux[g].volume);
      else if (!weights.enters(side))
        weights.add_to(side, g, side == 0 ? factor : -factor,
                       of_currents[g].col(weights.face >= 0 ? 2 * model.dim + weights.face
                                                            : 2 * plane->axis + side));
}

Vector Response::along(const int group, const Position &omega, const Domain &domain) const
{
  Vector weights = of_flux[group].volume;
  for (int d = 0; !of_currents.empty() && d < domain.dim; ++d) {
    const double cosine = std::abs(omega[d]);
    const int face = 2 * d + (omega[d] > 0. ? 1 : 0);
    weights += cosine * (of_currents[group].col(face ^ 1) +
                         (1. - domain.surfaces[face].reflectance(cosine)) *
                           of_currents[group].col(2 * domain.dim + face));
  }
  return weights;
}

AdjointRun::AdjointRun(const DiscreteProblem &forward, const SolverSettings &given)
  : problem(adjoint_of(forward.model), forward.communicator, forward.mesh),
    settings(with_relative_tolerances(given)),
    solves(problem, settings, silent, options, state, seconds)
{
  state.start(problem, settings.method, Vector::Zero(problem.space.n_dofs()), 0);
  for (GroupState &group : state.groups)
    if (!problem.model.is_steady()) {
      group.previous_scalar_flux = group.scalar_flux;
      group.flux = AngularFlux::isotropic(group.scalar_flux, problem.phase_space.n_directions());
    }
}

void AdjointRun::prepare(const double rate)
{
  if (solves.is_built_for(rate))
    return;
  solves.build(problem.media, problem.exchange, rate);
  if (problem.model.kind == ProblemKind::fixed_source)
    solves.find_growth(); // The forward problem had none, but k helps the iteration.
}

/// Gives the solves the angular part of a response, and returns the rest.
GroupSources AdjointRun::take(const Response &response)
{
  const PhaseSpace &phase_space = problem.phase_space;
  Matrix cosines = Matrix::Zero(4L * problem.dim, phase_space.n_directions());
  for (int j = 0; j < phase_space.n_directions(); ++j)
    for (int d = 0; d < problem.dim; ++d) { // A backward direction here stands for a forward one.
      const int face = entry_face(phase_space.octant(j), d);
      cosines(face ^ 1, j) = phase_space.cosine(j, d);
      cosines(2 * problem.dim + face, j) =
        phase_space.cosine(j, d) * (1. - phase_space.reflectance(j, face));
    }
  std::vector<AngularFlux> angular;
  for (int g = length(response.of_currents) - 1; g >= 0; --g)
    angular.push_back(AngularFlux::factored(response.of_currents[g], cosines));
  solves.set_angular_sources(std::move(angular));
  return {response.of_flux.rbegin(), response.of_flux.rend()};
}

GroupSolves::Report AdjointRun::solve_steady(const Response &response,
                                             const GroupSolves::Watch &watch)
{
  prepare(0.);
  return solves.solve_steady(
    take(response), [&](const int g, const Vector &field) { return watch(reversed(g), field); },
    /*watches_last=*/true);
}

GroupSolves::Report AdjointRun::solve_step(const TimeStep &step, const Response &response)
{
  prepare(step.now());
  solves.begin(step);
  GroupSolves::Report report = solves.solve_step(take(response), settings.tolerance);
  solves.accept_step();
  state.statistics.step = step.number;
  state.statistics.clock.step_size = step.size;
  return report;
}

std::vector<Matrix> AdjointRun::worth_of_collisions(const double fission_factor) const
{
  std::vector<Matrix> worth = emitted_by(problem, solves.all_moments(), fission_factor);
  std::reverse(worth.begin(), worth.end());
  for (Matrix &moments : worth)
    moments *= problem.phase_space.parities().asDiagonal();
  return worth;
}
} // namespace ranksweep::internal
