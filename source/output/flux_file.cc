#include <ranksweep/internal/output/flux_file.h>

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/drivers/beams.h>
#include <ranksweep/internal/output/hdf5_file.h>
#include <ranksweep/internal/output/patch_arrays.h>

namespace ranksweep::internal
{
namespace
{
/// The singular value decomposition of spatial · angular. The rows of `spatial` and of `u` are
/// distributed. Collective.
Svd decompose(const Communicator &communicator, Matrix spatial, const Matrix &angular)
{
  Svd result = svd(product(tall_qr(communicator, spatial), angular));
  // The signs of singular vectors may differ between processors.
  broadcast(communicator, result.u);
  broadcast(communicator, result.vt);
  result.u = product(spatial, result.u);
  return result;
}
} // namespace

void write_flux_file(const DiscreteProblem &problem, const GroupState &group, const double time,
                     const bool in_patches, const Path &path)
{
  // The file has the truly orthonormal basis, also if the space is lumped.
  const Vector scales = problem.space.basis_scales().replicate(problem.grid.n_cells(), 1);
  const AngularFlux &flux = group.flux;
  const Grid &grid = problem.grid;
  Hdf5Writer file(problem.communicator, path, "ranksweep angular flux", in_patches ? 2 : 1,
                  Hdf5Writer::Text::variable_length);
  file.integer_attribute("dimension", problem.dim);
  file.integer_attribute("degree", problem.model.discretization.degree);
  file.attribute("time", time);
  file.attribute("storage", in_patches ? "patches" : flux.is<FactorStore>() ? "factors" : "full");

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

  if (group.beams.cols() > 0) {
    const Beams beams(problem);
    file.matrix("beam_directions",
                Eigen::Map<const Matrix>(beams.directions()[0].data(), 3, group.beams.cols()));
    file.fields("beam_flux", grid, problem.space.dofs_per_cell, scales.asDiagonal() * group.beams);
  }
  if (group.points.cols() > 0)
    file.fields("point_source_flux", grid, problem.space.dofs_per_cell, group.points.col(0), true);
  if (in_patches) {
    write_unpacked_patches(file, flux.as<PatchStore>().patches());
  } else if (!flux.is<FactorStore>()) {
    constexpr int batch_size = 16;
    const std::vector<int> all = sequence(0, problem.phase_space.n_directions());
    file.fields("psi", grid, problem.space.dofs_per_cell, length(all), [&](const Index first) {
      const std::vector<int> batch = slice(all, static_cast<int>(first), batch_size);
      Matrix psi = Matrix::Zero(problem.space.n_dofs(), length(batch));
      flux.add_columns(batch, psi);
      return Matrix(scales.asDiagonal() * psi);
    });
  } else {
    const FactorStore &stored = flux.as<FactorStore>();
    const Svd factors =
      decompose(problem.communicator, scales.asDiagonal() * stored.spatial, stored.angular);
    file.fields("spatial", grid, problem.space.dofs_per_cell, factors.u);
    file.vector("singular_values", factors.values);
    file.matrix("angular", factors.vt.transpose());
  }
  file.commit();
}
} // namespace ranksweep::internal
