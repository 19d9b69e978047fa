#include <ranksweep/internal/output/checkpoint_fluxes.h>

#include <ranksweep/internal/output/patch_arrays.h>
#include <ranksweep/internal/output/separate_patches.h>

namespace ranksweep::internal
{
namespace
{
/// The names of ψ at the last step and at the one before.
const std::array<std::string, 2> flux_names = {"flux", "previous_flux"};

/// One in patches of its own goes to `patches`.
AngularFlux read_flux(Hdf5Reader &file, const CheckpointContent &content, const std::string &name,
                      const DiscreteProblem &problem, SeparatePatches &patches)
{
  if (content.may_be_separate() && file.attribute(name + "_is_patched") != 0.) {
    patches.read_group(file, name + "_patch_");
    return {};
  }
  const bool is_whole = file.attribute(name + "_is_full") != 0.;
  Matrix spatial = file.fields(name + "_spatial", problem.grid, problem.space.dofs_per_cell);
  Matrix angular = file.matrix(name + "_angular"); // The checksum covers even an empty one.
  return is_whole ? AngularFlux::whole(std::move(spatial))
                  : AngularFlux::factored(std::move(spatial), std::move(angular));
}

void write_flux(Hdf5Writer &file, const CheckpointContent &content, const std::string &name,
                const DiscreteProblem &problem, const AngularFlux &flux)
{
  if (content.may_be_separate())
    file.integer_attribute(name + "_is_patched", 0);
  const bool is_whole = flux.is<WholeStore>();
  file.integer_attribute(name + "_is_full", is_whole ? 1 : 0);
  file.fields(name + "_spatial", problem.grid, problem.space.dofs_per_cell,
              is_whole ? flux.as<WholeStore>().psi : flux.as<FactorStore>().spatial);
  file.matrix(name + "_angular", is_whole ? Matrix() : flux.as<FactorStore>().angular);
}

/// Reads ψ of all groups, at the last step or at the one before.
void read_fluxes(Hdf5Reader &file, const CheckpointContent &content, const bool is_previous,
                 const DiscreteProblem &problem, const double tolerance, State &state)
{
  const std::string &name = flux_names[is_previous];
  std::shared_ptr<PatchedFlux> &patches = is_previous ? state.previous_patches : state.patches;
  if (content.version == train_version) {
    if (!is_previous || file.attribute("has_previous_flux") != 0.)
      patches =
        read_packed_trains(file, name + "_patch_", problem.phase_space, length(state.groups));
    return;
  }
  SeparatePatches separate(problem.phase_space);
  std::vector<Vector> scalar_fluxes;
  for (int g = 0; g < length(state.groups); ++g) {
    GroupState &group = state.groups[g];
    (is_previous ? group.previous_flux : group.flux) =
      read_flux(file, content, content.prefix_of(g) + name, problem, separate);
    scalar_fluxes.push_back(is_previous ? group.previous_collided() : group.collided());
  }
  patches = separate.join({problem.space, pointers_to(scalar_fluxes), tolerance});
  if (patches && !is_previous)
    state.statistics.patches = patches->statistics();
}
} // namespace

void read_angular_fluxes(Hdf5Reader &file, const CheckpointContent &content,
                         const DiscreteProblem &problem, const double tolerance, State &state)
{
  if (content.version == train_version)
    state.current = file.fields("current", problem.grid, problem.space.dofs_per_cell);
  for (const bool is_previous : {false, true})
    read_fluxes(file, content, is_previous, problem, tolerance, state);
}

void write_angular_fluxes(Hdf5Writer &file, const CheckpointContent &content,
                          const DiscreteProblem &problem, const State &state)
{
  if (content.version == train_version) {
    file.fields("current", problem.grid, problem.space.dofs_per_cell, state.current);
    write_packed_trains(file, flux_names[0] + "_patch_", *state.patches);
    file.integer_attribute("has_previous_flux", state.previous_patches ? 1 : 0);
    if (state.previous_patches)
      write_packed_trains(file, flux_names[1] + "_patch_", *state.previous_patches);
    return;
  }
  for (int g = 0; g < length(state.groups); ++g) {
    const std::string prefix = content.prefix_of(g);
    write_flux(file, content, prefix + flux_names[0], problem, state.groups[g].flux);
    write_flux(file, content, prefix + flux_names[1], problem, state.groups[g].previous_flux);
  }
}
} // namespace ranksweep::internal
