#include <ranksweep/internal/low_rank/patched_flux.h>

#include <ranksweep/internal/base/subnormals.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/low_rank/patch_compressor.h>

#include <algorithm>
#include <map>

namespace ranksweep::internal
{
PatchedFlux::PatchedFlux(const PhaseSpace &phase_space, const int n_groups,
                         const PatchLayout::Cells &cells)
  : phase_space(phase_space), n_groups(n_groups), batches(phase_space),
    octants(phase_space.n_octants())
{
  for (int octant = 0; octant < length(cells); ++octant)
    for (const std::vector<int> &of_patch : cells[octant])
      octants[octant].push_back({of_patch, {}});
}

Vector patch_row_scales(const Space &space, const int octant, const std::vector<int> &cells)
{
  const std::vector<double> signs = space.mirror_signs(octant);
  Vector scales(signs.size() * cells.size());
  Index row = 0;
  for (const int cell : cells)
    for (const double sign : signs)
      scales[row++] = cell < 0 ? 0. : sign * space.root_volume(cell);
  return scales;
}

Matrix PatchedFlux::rows_of(const int octant, const std::vector<int> &cells,
                            const GroupFluxes &fields) const
{
  const Vector inverses = row_scales(octant, cells).cwiseInverse();
  Matrix rows(inverses.size(), length(fields));
  for (int g = 0; g < length(fields); ++g)
    rows.col(g) = phase_space.space.rows_of_cells(*fields[g], cells).cwiseProduct(inverses);
  return rows;
}

void PatchedFlux::fill(const Reader &read, const PatchAccuracy &accuracy)
{
  parallel_for(length(octants), [&](const int octant) {
    [[maybe_unused]] const FlushSubnormals flush;
    PatchAccuracy::with_precision(accuracy.tolerance, n_groups, [&](auto real) {
      PatchCompressor<decltype(real)> compressor(batches);
      for (auto &[cells, train] : octants[octant]) {
        const GroupReader read_group = read(octant, cells);
        if (!read_group)
          continue;
        const Vector inverses = row_scales(octant, cells).cwiseInverse();
        compressor.begin(rows_of(octant, cells, accuracy.scalar_fluxes),
                         accuracy.allowed_errors(cells));
        for (int g = 0; g < n_groups; ++g) {
          const Matrix psi = read_group(g);
          Matrix lanes(batches.width, psi.rows());
          for (int b = 0; b < batches.n_batches; ++b) {
            const int count = batches.count(b);
            lanes.topRows(count) =
              psi.middleCols(Index{b} * batches.width, count).transpose() * inverses.asDiagonal();
            lanes.bottomRows(batches.width - count).setZero();
            compressor.take(g, b, lanes.data());
          }
        }
        train = compressor.compress();
      }
    });
  });
}

void PatchedFlux::rearrange(const PatchLayout &layout, const PatchAccuracy &accuracy)
{
  const Space &space = phase_space.space;
  const Index s = space.dofs_per_cell;
  const std::vector<std::vector<Patch>> old =
    std::exchange(octants, PatchedFlux(phase_space, n_groups, layout.cells).octants);

  // For each octant and cell, its old patch and its position there.
  std::vector<std::vector<std::pair<const Patch *, int>>> places(old.size());
  for (int octant = 0; octant < length(old); ++octant) {
    places[octant].resize(phase_space.grid.n_cells());
    for (const Patch &patch : old[octant])
      for (int i = 0; i < length(patch.cells); ++i)
        if (patch.cells[i] >= 0)
          places[octant][patch.cells[i]] = {&patch, i};
    for (Patch &patch : octants[octant])
      if (const Patch &first = *places[octant][patch.cells[0]].first; first.cells == patch.cells)
        patch = first;
  }

  // Whatever is isotropic in R does not count, so its mean may stay in it.
  const auto read = [&](const int octant, const std::vector<int> &cells, const int g) -> Matrix {
    std::map<const Patch *, Matrix> blocks;
    Matrix rest = Matrix::Zero(s * length(cells), batches.n_directions);
    for (int i = 0; i < length(cells); ++i)
      if (const auto [patch, position] = places[octant][cells[i]]; patch->train.rank() > 0) {
        Matrix &block = blocks[patch];
        if (block.size() == 0)
          block = patch->train.spatial_factor() * patch->train.angular_factor(g).transpose();
        rest.middleRows(s * i, s) = block.middleRows(s * position, s);
      }
    return (row_scales(octant, cells).asDiagonal() * rest).colwise() +
           space.rows_of_cells(*accuracy.scalar_fluxes[g], cells).col(0);
  };
  fill(
    [&](const int octant, const std::vector<int> &cells) -> GroupReader {
      if (places[octant][cells[0]].first->cells == cells)
        return nullptr;
      return [&, octant](const int g) { return read(octant, cells, g); };
    },
    accuracy);
}

std::shared_ptr<PatchedFlux> PatchedFlux::coarsened(const PatchAccuracy &accuracy) const
{
  auto copy = std::make_shared<PatchedFlux>(phase_space, n_groups, PatchLayout::Cells());
  parallel_for(length(octants), [&](const int octant) {
    for (const auto &[cells, train] : octants[octant])
      copy->octants[octant].push_back({cells, train.coarsened(accuracy.allowed_errors(cells))});
  });
  return copy;
}

void PatchedFlux::clear(const int group)
{
  for (std::vector<Patch> &patches : octants)
    for (Patch &patch : patches)
      if (patch.train.rank() > 0)
        patch.train.units[group] = {};
}

Matrix PatchedFlux::rest_times(const Matrix &weights, const GroupRange groups) const
{
  const Index s = phase_space.space.dofs_per_cell, n = batches.n_directions, count = weights.cols();
  Matrix result = Matrix::Zero(phase_space.space.n_dofs(), count * groups.size());
  for (int octant = 0; octant < length(octants); ++octant)
    parallel_for(length(octants[octant]), [&](const int patch) {
      const auto &[cells, train] = octants[octant][patch];
      if (train.rank() == 0)
        return;
      const Matrix spectra = train.energy_factor().middleRows(groups.first, groups.size()),
                   sums = train.core.unpacked().transpose() * weights.middleRows(octant * n, n);
      Matrix factors(train.rank(), result.cols());
      for (Index c = 0; c < count; ++c)
        factors(Eigen::indexing::all, Eigen::seqN(c, groups.size(), count)) =
          sums.col(c).reshaped(train.rank(), train.energy_rank()) * spectra.transpose();
      const Matrix rows =
        row_scales(octant, cells).asDiagonal() * Matrix(train.spatial_factor() * factors);
      for (Index column = 0; column < rows.cols(); ++column)
        for (int i = 0; i < length(cells); ++i)
          if (cells[i] >= 0)
            result.col(column).segment(s * cells[i], s) += rows.col(column).segment(s * i, s);
    });
  return result;
}

Matrix PatchedFlux::columns(const int group, const Vector &scalar_flux,
                            const std::vector<int> &directions) const
{
  const Index s = phase_space.space.dofs_per_cell;
  Matrix psi = (scalar_flux - mean_of_rest({group, group + 1})).replicate(1, length(directions));
  for (int octant = 0; octant < length(octants); ++octant) {
    std::vector<int> positions, own;
    for (int c = 0; c < length(directions); ++c)
      if (phase_space.octant(directions[c]) == octant) {
        positions.push_back(c);
        own.push_back(directions[c] % batches.n_directions);
      }
    for (const auto &[cells, train] : octants[octant]) {
      if (own.empty() || train.rank() == 0)
        continue;
      const Matrix angular = train.angular_factor(group)(own, Eigen::indexing::all),
                   rest = row_scales(octant, cells).asDiagonal() * train.spatial_factor() *
                          angular.transpose();
      for (int i = 0; i < length(cells); ++i)
        if (cells[i] >= 0)
          psi(Eigen::seqN(s * cells[i], s), positions) += rest.middleRows(s * i, s);
    }
  }
  return psi;
}

void PatchedFlux::write_exits(const int group, Boundary &boundary) const
{
  const Space &space = phase_space.space;
  const Index s = space.dofs_per_cell, f = space.dofs_per_face;
  const auto write_face = [&](const int octant, const int face, Eigen::Ref<Matrix> traces) {
    const std::vector<int> &on_face = phase_space.grid.boundary_cells(face);
    const std::vector<double> signs = space.mirror_signs(octant);
    traces.setZero();
    for (const auto &[cells, train] : octants[octant]) {
      Matrix spatial, angular;
      for (int c = 0; c < length(cells) && train.rank() > 0; ++c) {
        if (phase_space.grid.neighbor(cells[c], face) != Grid::boundary)
          continue;
        if (spatial.size() == 0) {
          spatial = train.spatial_factor();
          angular = train.angular_factor(group);
        }
        Matrix of_face = Matrix::Zero(f, train.rank());
        for (int t = 0; t < f; ++t)
          for (int i = 0; i < space.line.n; ++i) {
            const int k = cell_dof(space.line.n, face / 2, t, i);
            of_face.row(t) += space.line_of(cells[c], face / 2).end[face % 2][i] * signs[k] *
                              spatial.row(c * s + k);
          }
        const Index position =
          std::lower_bound(on_face.begin(), on_face.end(), cells[c]) - on_face.begin();
        traces.middleRows(position * f, f) = of_face * angular.transpose();
      }
    }
  };
  for (int octant = 0; octant < length(octants); ++octant)
    for (int axis = 0; axis < phase_space.dim; ++axis)
      if (const int face = exit_face(octant, axis); phase_space.domain.lags(face))
        write_face(octant, face,
                   boundary.exits(octant).middleRows(boundary.trace_offset(octant, axis),
                                                     space.n_trace_dofs(face)));
}

Vector PatchedFlux::local_ranks(int (Train::*rank)() const) const
{
  Vector ranks = Vector::Zero(phase_space.grid.n_cells());
  for (const std::vector<Patch> &patches : octants)
    for (const auto &[cells, train] : patches)
      for (const int cell : cells)
        ranks[cell] = std::max<double>(ranks[cell], (train.*rank)());
  return ranks;
}

PatchStatistics PatchedFlux::statistics() const
{
  Eigen::Vector2d largest = {0., 0.}, sums = largest;
  double bytes = 0., entries = 0.;
  for (const std::vector<Patch> &patches : octants)
    for (const auto &[cells, train] : patches) {
      const Eigen::Vector2d ranks(train.rank(), train.energy_rank());
      largest = largest.cwiseMax(ranks);
      sums += ranks * length(cells);
      bytes += static_cast<double>(sizeof(Patch) + sizeof(int) * cells.size()) + train.memory();
      entries += train.n_entries();
    }
  const Communicator &communicator = phase_space.communicator;
  const double n_cells = length(octants) * static_cast<double>(phase_space.grid.n_global_cells()),
               n_full = 1. * n_groups * phase_space.n_directions() *
                        static_cast<double>(phase_space.space.n_global_dofs());
  return {static_cast<int>(communicator.max(largest[0])),
          static_cast<int>(communicator.max(largest[1])),
          communicator.sum(sums[0]) / n_cells,
          communicator.sum(sums[1]) / n_cells,
          communicator.sum(bytes) / (sizeof(double) * n_full),
          communicator.sum(entries) / n_full};
}
} // namespace ranksweep::internal
