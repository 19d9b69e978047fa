#include <ranksweep/internal/drivers/patch_keeper.h>

namespace ranksweep::internal
{
namespace
{
std::vector<Transport *> transports_of(const MultigroupSolver &solver, const int n_groups)
{
  std::vector<Transport *> transports(n_groups);
  for (int g = 0; g < n_groups; ++g)
    transports[g] = &solver.group(g).transport;
  return transports;
}
} // namespace

PatchKeeper::PatchKeeper(const DiscreteProblem &problem, const SolverSettings &settings,
                         const SweepPlan &plan, State &state,
                         const std::vector<AngularFlux> &angular_sources)
  : problem(problem), settings(settings),
    layout(problem.space, plan, problem.phase_space.directions_per_octant()), state(state),
    angular_sources(angular_sources)
{
}

/// The truncations of all steps add up. Adaptive steps cannot be counted beforehand, so several
/// times those that were made are expected.
double PatchKeeper::tolerance() const
{
  constexpr int foresight = 2;
  const TimeStepping &time = problem.model.time;
  int n_steps = problem.model.is_steady() ? 1 : std::max(time.n_steps, length(time.output_times));
  while (time.control == StepControl::adaptive && n_steps / foresight < state.statistics.step)
    n_steps *= 2;
  return patch_tolerance(settings, n_steps);
}

void PatchKeeper::arrange()
{
  const bool has_stepped = state.statistics.step > 0;
  if (has_stepped || problem.model.initial_angular_flux.function)
    arrange(state.patches, &GroupState::flux, &GroupState::collided);
  else // The first flux is isotropic.
    state.patches =
      std::make_shared<PatchedFlux>(problem.phase_space, length(state.groups), layout.cells);
  if (has_stepped && problem.model.time.scheme == TimeScheme::bdf2)
    arrange(state.previous_patches, &GroupState::previous_flux, &GroupState::previous_collided);
  for (GroupState &group : state.groups)
    group.flux = group.previous_flux = {};
}

void PatchKeeper::arrange(std::shared_ptr<PatchedFlux> &patches, AngularFlux GroupState::*flux,
                          Vector (GroupState::*scalar_flux)() const)
{
  std::vector<Vector> fields;
  for (const GroupState &group : state.groups)
    fields.push_back((group.*scalar_flux)());
  const PatchAccuracy accuracy(problem.space, pointers_to(fields), tolerance());
  if (patches)
    return patches->rearrange(layout, accuracy);
  patches = std::make_shared<PatchedFlux>(problem.phase_space, length(fields), layout.cells);
  patches->fill(
    [&](const int octant, const std::vector<int> &cells) {
      return [&, octant](const int g) {
        return (state.groups[g].*flux).block(problem.phase_space, octant, cells);
      };
    },
    accuracy);
}

void PatchKeeper::begin(const TimeStep &step,
                        const std::function<std::array<Vector, 2>(int)> &earlier)
{
  const int n_groups = length(state.groups);
  const Vector slowness =
    Eigen::Map<const Vector>(problem.model.speeds().data(), n_groups).cwiseInverse();
  history = {{{state.patches.get(), step.last() * slowness}}, {}};
  if (step.earlier() != 0.)
    history.terms.push_back({state.previous_patches.get(), step.earlier() * slowness});

  for (int g = 0; g < n_groups; ++g) {
    const auto [now, before] = earlier(g);
    history.isotropic.emplace_back(slowness[g] * (step.last() * now + step.earlier() * before));
  }
  for (const auto &[flux, weights] : history.terms) {
    const Matrix means = flux->mean_of_rest({0, n_groups});
    for (int g = 0; g < n_groups; ++g)
      history.isotropic[g] -= weights[g] * means.col(g);
  }
}

std::vector<SweptHistory> PatchKeeper::sweep_history(const MultigroupSolver &solver) const
{
  return internal::sweep_history(transports_of(solver, length(state.groups)), layout, history,
                                 angular_sources, tolerance());
}

Matrix PatchKeeper::store(const MultigroupSolver &solver, const GroupFluxes &scalar_fluxes,
                          const bool with_current)
{
  const int n_groups = length(state.groups), n_terms = length(history.terms);
  const int n_kept_terms = problem.model.time.scheme == TimeScheme::bdf2 ? 1 : 0;
  if (n_terms < 2)
    state.previous_patches.reset();
  state.current.setZero(problem.space.n_dofs(), with_current ? problem.dim : 0);
  const PatchAccuracy accuracy(problem.space, scalar_fluxes, tolerance());
  std::shared_ptr<PatchedFlux> next = sweep_into_patches(
    transports_of(solver, n_groups), layout, std::exchange(history, {}), angular_sources, accuracy,
    /*frees_oldest=*/n_terms > n_kept_terms, with_current ? &state.current : nullptr);
  state.previous_patches = n_kept_terms > 0 ? state.patches : nullptr;
  state.patches = std::move(next);

  Statistics &statistics = state.statistics;
  statistics.patches = state.patches->statistics();
  statistics.largest_compression =
    std::max(statistics.largest_compression, statistics.patches.compression);

  // What is dropped carries no particles, so only a small share of it reaches φ.
  constexpr double usual_share = 0.1;
  Matrix noise(problem.grid.n_cells(), n_groups);
  for (const std::vector<int> &cells : layout.cells[0])
    noise(cells, Eigen::indexing::all).rowwise() =
      usual_share * accuracy.allowed_errors(cells).transpose();
  return noise;
}
} // namespace ranksweep::internal
