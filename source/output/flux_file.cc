#include <ranksweep/internal/output/flux_file.h>

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/beams.h>
#include <ranksweep/internal/output/hdf5_file.h>
#include <ranksweep/internal/output/patch_arrays.h>

namespace ranksweep::internal
{
namespace
{
/// Writes a file with all that every layout has, and with what `write_flux` adds.
void write_flux_file(const DiscreteProblem &problem, const State &state, const std::string &storage,
                     const Path &path, const std::function<void(Hdf5Writer &)> &write_flux)
{
  const Grid &grid = problem.grid;
  const int version = storage == "trains" ? 3 : storage == "patches" ? 2 : 1;
  Hdf5Writer file(problem.communicator, path, "ranksweep angular flux", version,
                  Hdf5Writer::Text::variable_length);
  file.integer_attribute("dimension", problem.dim);
  file.integer_attribute("degree", problem.model.discretization.degree);
  file.attribute("time", state.statistics.clock.time);
  file.attribute("storage", storage);
  file.attribute("geometry", name_of(problem.model.geometry, geometry_names));

  Matrix directions(3, problem.phase_space.n_directions());
  for (int j = 0; j < problem.phase_space.n_directions(); ++j)
    directions.col(j) = Eigen::Vector3d(problem.phase_space.directions[j].omega.data());
  file.matrix("directions", directions);
  file.vector("weights", problem.phase_space.weights());

  Matrix centers(problem.dim, grid.n_cells()), sizes = centers;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int d = 0; d < problem.dim; ++d) {
      centers(d, cell) = grid.center(cell)[d];
      sizes(d, cell) = grid.width(cell, d);
    }
  file.fields("cell_centers", grid, problem.dim, centers.reshaped(), true);
  file.fields("cell_sizes", grid, problem.dim, sizes.reshaped(), true);

  if (const Index n_rays = state.groups[0].beams.cols(); n_rays > 0) {
    const Beams beams(problem);
    file.matrix("beam_directions",
                Eigen::Map<const Matrix>(beams.directions()[0].data(), 3, n_rays));
  }
  write_flux(file);
  file.commit();
}

/// The names of the arrays begin with `prefix`.
void write_uncollided(Hdf5Writer &file, const std::string &prefix, const DiscreteProblem &problem,
                      const GroupState &group)
{
  const int s = problem.space.dofs_per_cell;
  if (group.beams.cols() > 0)
    file.fields(prefix + "beam_flux", problem.grid, s, in_true_basis(problem.space, group.beams));
  if (group.points.cols() > 0)
    file.fields(prefix + "point_source_flux", problem.grid, s, group.points.col(0), true);
}

void write_whole(Hdf5Writer &file, const DiscreteProblem &problem, const State &state, const int g)
{
  constexpr int batch_size = 32;
  const std::vector<int> all = sequence(0, problem.phase_space.n_directions());
  file.fields(
    "psi", problem.grid, problem.space.dofs_per_cell, length(all), [&](const Index first) {
      return in_true_basis(problem.space,
                           state.flux_columns(g, slice(all, static_cast<int>(first), batch_size)));
    });
}

void write_factors(Hdf5Writer &file, const DiscreteProblem &problem, const FactorStore &stored)
{
  const Svd factors =
    tall_svd(problem.communicator, in_true_basis(problem.space, stored.spatial), stored.angular);
  file.fields("spatial", problem.grid, problem.space.dofs_per_cell, factors.u);
  file.vector("singular_values", factors.values);
  file.matrix("angular", factors.vt.transpose());
}

/// What ψ of each group has beside its trains.
Matrix isotropic_parts(const State &state)
{
  Matrix parts = -state.patches->mean_of_rest({0, length(state.groups)});
  for (int g = 0; g < parts.cols(); ++g)
    parts.col(g) += state.groups[g].collided();
  return parts;
}
} // namespace

void write_flux_files(const DiscreteProblem &problem, const State &state, const FluxLayout layout,
                      const Path &directory)
{
  const int n_groups = length(state.groups);
  if (layout == FluxLayout::trains)
    return write_flux_file(
      problem, state, "trains", directory / "angular_flux.h5", [&](Hdf5Writer &file) {
        for (int g = 0; g < n_groups; ++g)
          write_uncollided(file, text("group_", g + 1, "_"), problem, state.groups[g]);
        file.fields("isotropic_flux", problem.grid, problem.space.dofs_per_cell,
                    in_true_basis(problem.space, isotropic_parts(state)));
        write_unpacked_trains(file, *state.patches);
      });

  for (int g = 0; g < n_groups; ++g) {
    const AngularFlux &flux = state.groups[g].flux;
    const std::string storage = layout == FluxLayout::patches              ? "patches"
                                : !state.patches && flux.is<FactorStore>() ? "factors"
                                                                           : "full";
    const Path path = directory / text("angular_flux", n_groups > 1 ? text('-', g + 1) : "", ".h5");
    write_flux_file(problem, state, storage, path, [&](Hdf5Writer &file) {
      write_uncollided(file, "", problem, state.groups[g]);
      if (storage == "patches")
        write_patches_of_group(file, *state.patches, g, state.groups[g].collided());
      else if (storage == "factors")
        write_factors(file, problem, flux.as<FactorStore>());
      else
        write_whole(file, problem, state, g);
    });
  }
}
} // namespace ranksweep::internal
