#include <ranksweep/internal/importance/flux_history.h>

#include <ranksweep/internal/base/machine.h>
#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
namespace
{
/// The error of ψ in a cell, over its anisotropy there. What is dropped is nearly orthogonal to the
/// importance, so the sensitivities come out far better than this.
constexpr double share_of_anisotropy = 1e-4;

/// Even a flux that is flat in a cell is given this much anisotropy.
constexpr double least_anisotropy = 1e-6;

/// A patch is at most so many cells wide, or a flux could fall across it by more than the digits
/// of a double.
constexpr int widest_patch = 8;

/// The history may take this share of the memory. The adjoint run needs the rest.
constexpr double share_of_memory = 0.6;

/// `tolerance` is the error that any patch may have; see PatchAccuracy. The anisotropy is what φ
/// changes in a mean free path, or in a thin cell φ itself.
PatchAccuracy accuracy_for_products(const DiscreteProblem &problem, const GroupSolves &solves,
                                    const double tolerance)
{
  const Space &space = problem.space;
  GroupFluxes fluxes;
  for (int g = 0; g < problem.model.n_groups(); ++g)
    fluxes.push_back(&solves.collided(g));
  PatchAccuracy accuracy(space, fluxes, tolerance);
  accuracy.cell_errors.resize(problem.grid.n_cells(), length(fluxes));
  for (int g = 0; g < length(fluxes); ++g)
    for (int cell = 0; cell < problem.grid.n_cells(); ++cell) {
      const auto coefficients = space.on_cell(*fluxes[g], cell);
      const double size = coefficients.norm(),
                   change = std::sqrt(12.) * coefficients.tail(space.dofs_per_cell - 1).norm(),
                   depth = problem.media[g].transport_mean(cell) * problem.grid.largest_width(cell);
      const double anisotropy =
        change < depth * size ? std::max(change / depth, least_anisotropy * size) : size;
      accuracy.cell_errors(cell, g) = share_of_anisotropy * anisotropy / space.root_volume(cell);
    }
  return accuracy;
}

PatchLayout narrow_patches(const DiscreteProblem &problem, const GroupSolves &solves)
{
  return {problem.space, solves.sweep_plan(), problem.phase_space.directions_per_octant(),
          power(widest_patch, problem.dim)};
}
} // namespace

std::shared_ptr<PatchedFlux> sweep_for_products(const DiscreteProblem &problem,
                                                const GroupSolves &solves)
{
  return solves.steady_patches(narrow_patches(problem, solves),
                               accuracy_for_products(problem, solves, 0.));
}

FluxHistory::FluxHistory(const DiscreteProblem &problem, const SolverSettings &settings,
                         const bool keeps_fluxes, Observer &observer)
  : problem(problem), settings(settings), observer(observer), keeps_fluxes(keeps_fluxes),
    most_bytes(share_of_memory * memory_per_rank(problem.communicator) *
               problem.communicator.size())
{
}

/// No patch is kept better than the iteration has found it.
std::shared_ptr<PatchedFlux> FluxHistory::compress(const Simulation &simulation)
{
  const State &state = simulation.state;
  const GroupSolves &solves = simulation.group_solves();
  const bool is_pointwise = settings.stopping_rule == StoppingRule::pointwise_error;
  const PatchAccuracy accuracy =
    accuracy_for_products(problem, solves, is_pointwise ? 0. : patch_tolerance(settings, 1));
  if (state.patches)
    return state.patches->coarsened(accuracy);
  if (!layout)
    layout = narrow_patches(problem, solves);
  auto patches =
    std::make_shared<PatchedFlux>(problem.phase_space, length(state.groups), layout->cells);
  patches->fill(
    [&](const int octant, const std::vector<int> &cells) {
      return [&, octant](const int g) {
        return state.groups[g].flux.block(problem.phase_space, octant, cells);
      };
    },
    accuracy);
  return patches;
}

void FluxHistory::record(const Simulation &simulation)
{
  steps.push_back(simulation.last_step);
  if (!keeps_fluxes)
    return;
  const std::vector<GroupState> &groups = simulation.state.groups;
  const Index per_group = 1 + groups[0].beams.cols(), n_fields = per_group * length(groups);
  Fluxes &own = fluxes.emplace_back(Fluxes{Eigen::MatrixXf(problem.space.n_dofs(), n_fields),
                                           Vector(n_fields), compress(simulation)});
  for (Index i = 0; i < n_fields; ++i) {
    const GroupState &group = groups[i / per_group];
    const Vector field = i % per_group == 0 ? group.collided() : group.beams.col(i % per_group - 1);
    own.scales[i] = std::max(field.norm(), negligible_flux);
    own.fields.col(i) = (field / own.scales[i]).cast<float>();
  }

  const double n_values = static_cast<double>(problem.space.n_global_dofs());
  bytes += n_values * (sizeof(float) * static_cast<double>(n_fields) +
                       own.patches->statistics().compression * sizeof(double) * length(groups) *
                         problem.phase_space.n_directions());
  if (bytes <= most_bytes)
    return;
  observer.on_warning(text("There are no sensitivities, as the fluxes of the first ", steps.size(),
                           " steps already take ", bytes_text(bytes),
                           ". Use fewer steps or cells, or more nodes."));
  fluxes.clear();
  keeps_fluxes = false;
}

State FluxHistory::take_last()
{
  const Fluxes own = std::move(fluxes.back());
  fluxes.pop_back();
  const Matrix fields = own.fields.cast<double>() * own.scales.asDiagonal();
  State state;
  state.groups.resize(problem.model.n_groups());
  const Index per_group = fields.cols() / length(state.groups);
  for (int g = 0; g < length(state.groups); ++g) {
    state.groups[g].beams = fields.middleCols(g * per_group + 1, per_group - 1);
    state.groups[g].scalar_flux = fields.middleCols(g * per_group, per_group).rowwise().sum();
  }
  state.patches = own.patches;
  return state;
}
} // namespace ranksweep::internal
