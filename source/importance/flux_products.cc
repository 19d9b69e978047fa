#include <ranksweep/internal/importance/flux_products.h>

#include <ranksweep/internal/base/threads.h>

namespace ranksweep::internal
{
namespace
{
/// A patch's train as plain matrices, with the rows of a field.
struct OpenTrain {
  OpenTrain(const PatchedFlux &flux, const int octant, const PatchedFlux::Patch &patch)
    : spatial(flux.row_scales(octant, patch.cells).asDiagonal() * patch.train.spatial_factor()),
      core(patch.train.core.unpacked()), spectra(patch.train.energy_factor())
  {
  }

  /// What the spatial factor multiplies in a group, with a row a direction.
  Matrix angular(const int group) const
  {
    const Vector sum =
      core.reshaped(core.rows() * spatial.cols(), spectra.cols()) * spectra.row(group).transpose();
    return sum.reshaped(core.rows(), spatial.cols());
  }

  Matrix spatial, core, spectra;
};

/// Where the adjoint's trains of one octant have each own cell: the patch, and the place in it.
std::vector<std::pair<int, int>> places_in(const PatchedFlux &flux, const int octant)
{
  std::vector<std::pair<int, int>> places(flux.phase_space.grid.n_cells());
  for (int patch = 0; patch < length(flux.octants[octant]); ++patch)
    for (int i = 0; i < length(flux.octants[octant][patch].cells); ++i)
      places[flux.octants[octant][patch].cells[i]] = {patch, i};
  return places;
}

/// What the adjoint stores of one octant on some cells. On several ranks, those may lie in more
/// than one of its patches.
class AdjointBlock
{
public:
  AdjointBlock(const State &adjoint, const PhaseSpace &phase_space, const int octant,
               const std::vector<int> &cells, const std::vector<std::pair<int, int>> &places)
    : adjoint(adjoint), phase_space(phase_space), octant(octant), cells(cells), places(places)
  {
    for (int i = 0; i < length(cells) && adjoint.patches; ++i)
      if (const int number = places[cells[i]].first;
          adjoint.patches->octants[octant][number].train.rank() > 0)
        trains.try_emplace(number, *adjoint.patches, octant,
                           adjoint.patches->octants[octant][number]);
  }

  /// That of a group, times a matrix with a row for each direction of the octant.
  Matrix times(const int group, const Matrix &weights) const
  {
    if (!adjoint.patches)
      return adjoint.groups[group].flux.block(phase_space, octant, cells) * weights;
    const Index s = phase_space.space.dofs_per_cell;
    Matrix result = Matrix::Zero(s * length(cells), weights.cols());
    for (const auto &[number, train] : trains) {
      const Matrix rows = train.spatial * Matrix(train.angular(group).transpose() * weights);
      for (int i = 0; i < length(cells); ++i)
        if (const auto [patch, place] = places[cells[i]]; patch == number)
          result.middleRows(s * i, s) = rows.middleRows(s * place, s);
    }
    return result;
  }

private:
  const State &adjoint;
  const PhaseSpace &phase_space;
  const int octant;
  const std::vector<int> &cells;
  const std::vector<std::pair<int, int>> &places;
  std::map<int, OpenTrain> trains;
};
} // namespace

/// The adjoint's block less its mean has no mean over the directions, so the isotropic parts of the
/// forward trains drop out by themselves.
void for_each_product(const PatchedFlux &forward, const State &adjoint, const ProductUser &use)
{
  const PhaseSpace &phase_space = forward.phase_space;
  const Space &space = phase_space.space;
  const int n_groups = forward.n_groups;
  const Index s = space.dofs_per_cell;
  const Vector weights = phase_space.weights().head(phase_space.directions_per_octant());
  const Matrix means = adjoint.patches ? adjoint.patches->mean_of_rest({0, n_groups})
                                       : adjoint.flux_times(phase_space.weights());

  for (int octant = 0; octant < phase_space.n_octants(); ++octant) {
    const int opposite = phase_space.opposite(octant);
    const auto places =
      adjoint.patches ? places_in(*adjoint.patches, opposite) : std::vector<std::pair<int, int>>();
    parallel_for(length(forward.octants[octant]), [&](const int number) {
      const PatchedFlux::Patch &patch = forward.octants[octant][number];
      if (patch.train.rank() == 0)
        return;
      const OpenTrain train(forward, octant, patch);
      const AdjointBlock block(adjoint, phase_space, opposite, patch.cells, places);
      const Matrix own_means = space.rows_of_cells(means, patch.cells);
      for (int g = 0; g < n_groups; ++g) {
        const Matrix weighted = weights.asDiagonal() * train.angular(g);
        Matrix left = block.times(n_groups - 1 - g, weighted);
        left.noalias() -= own_means.col(n_groups - 1 - g) * weighted.colwise().sum();
        for (int i = 0; i < length(patch.cells); ++i)
          use(g, patch.cells[i], left.middleRows(s * i, s), train.spatial.middleRows(s * i, s));
      }
    });
  }
}
} // namespace ranksweep::internal
