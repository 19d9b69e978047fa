#include <ranksweep/internal/output/patch_arrays.h>

#include <ranksweep/internal/output/patch_reader.h>

namespace ranksweep::internal
{
namespace
{
using Patch = PatchedFlux::Patch;

/// Writes one list, with a part for each patch.
void write_list(Hdf5Writer &file, const std::string &name, const PatchedFlux &flux,
                const std::function<Vector(int, const Patch &)> &make, const bool as_bytes = false)
{
  std::vector<std::pair<int, const Patch *>> patches;
  for (int octant = 0; octant < length(flux.octants); ++octant)
    for (const Patch &patch : flux.octants[octant])
      patches.emplace_back(octant, &patch);
  file.joined(
    name, length(patches), [&](const int i) { return make(patches[i].first, *patches[i].second); },
    as_bytes);
}

/// Writes the octant, the number of cells and the ranks of each patch, and its cells.
void write_table(Hdf5Writer &file, const std::string &prefix, const PatchedFlux &flux,
                 const std::function<Vector(const Train &)> &ranks_of)
{
  write_list(file, prefix + "table", flux, [&](const int octant, const Patch &patch) {
    const Vector ranks = ranks_of(patch.train);
    return (Vector(2 + ranks.size()) << octant, length(patch.cells), ranks).finished();
  });
  write_list(file, prefix + "cells", flux, [&](int, const Patch &patch) {
    Vector numbers(length(patch.cells));
    for (int i = 0; i < numbers.size(); ++i)
      numbers[i] = static_cast<double>(flux.phase_space.grid.global_number(patch.cells[i]));
    return numbers;
  });
}

Vector both_ranks(const Train &train)
{
  return Eigen::Vector2d(train.rank(), train.energy_rank());
}

/// The bits or the bytes of the three factors in a row.
Vector of_all_factors(const Train &train,
                      const std::vector<std::uint8_t> &(PackedColumns::*part)() const)
{
  std::vector<double> values;
  for (const PackedColumns *factor : {&train.spatial, &train.core, &train.energy})
    values.insert(values.end(), (factor->*part)().begin(), (factor->*part)().end());
  return Eigen::Map<Vector>(values.data(), length(values));
}

/// One group's part of a train is its spatial factor · mixing · angularᵀ.
struct Slice {
  Matrix mixing, angular;
};

/// The spatial factor serves all groups, so a single one needs only some combinations of its
/// columns.
Slice slice_of(const Train &train, const int group)
{
  if (train.rank() == 0)
    return {};
  const Matrix angular = train.angular_factor(group);
  if (train.energy_rank() == 1)
    return {Matrix::Identity(train.rank(), train.rank()), angular};

  // The columns of the spatial factor are orthogonal, and of one length.
  constexpr double share_of_allowed_error = 0.1;
  const double allowed = share_of_allowed_error * train.units[group].value() *
                         std::sqrt(train.spatial.rows() * angular.rows()) /
                         train.spatial_factor().col(0).norm();
  const Svd factors = svd(angular);
  Index rank = factors.values.size();
  while (rank > 0 && factors.values.tail(factors.values.size() - rank + 1).stableNorm() <= allowed)
    --rank;
  return {factors.vt.topRows(rank).transpose(),
          factors.u.leftCols(rank) * factors.values.head(rank).asDiagonal()};
}
} // namespace

void write_unpacked_trains(Hdf5Writer &file, const PatchedFlux &flux)
{
  write_table(file, "patch_", flux, both_ranks);
  write_list(file, "patch_spatial", flux, [&](const int octant, const Patch &patch) {
    const Vector scales = flux.row_scales(octant, patch.cells);
    if (patch.train.rank() == 0)
      return Vector();
    const Matrix rows = scales.asDiagonal() * patch.train.spatial_factor();
    return Vector(in_true_basis(flux.phase_space.space, rows, patch.cells).reshaped());
  });
  write_list(file, "patch_core", flux, [](int, const Patch &patch) -> Vector {
    return patch.train.core.unpacked().reshaped();
  });
  write_list(file, "patch_energy", flux, [](int, const Patch &patch) -> Vector {
    return patch.train.energy_factor().reshaped();
  });
}

void write_patches_of_group(Hdf5Writer &file, const PatchedFlux &flux, const int group,
                            const Vector &scalar_flux)
{
  // The first column of each patch is isotropic: φ less the mean of the others.
  const Space &space = flux.phase_space.space;
  const Index s = space.dofs_per_cell;
  const Vector weights = flux.phase_space.weights().head(flux.batches.n_directions);
  Vector isotropic = scalar_flux;
  std::map<const Train *, Slice> slices;
  for (int octant = 0; octant < length(flux.octants); ++octant)
    for (const auto &[cells, train] : flux.octants[octant]) {
      const Slice &slice = slices[&train] = slice_of(train, group);
      if (slice.angular.size() == 0)
        continue;
      const Vector mean =
        flux.row_scales(octant, cells)
          .cwiseProduct(train.spatial_factor() *
                        Vector(slice.mixing * slice.angular.transpose() * weights));
      for (int i = 0; i < length(cells); ++i)
        space.on_cell(isotropic, cells[i]) -= mean.segment(s * i, s);
    }
  const auto rank_of = [&](const Train &train) { return 1 + slices.at(&train).angular.cols(); };

  write_table(file, "patch_", flux, [&](const Train &train) {
    return Vector::Constant(1, static_cast<double>(rank_of(train)));
  });
  write_list(file, "patch_spatial", flux, [&](const int octant, const Patch &patch) {
    Matrix rows = space.rows_of_cells(isotropic, patch.cells);
    pad(rows, rows.rows(), rank_of(patch.train));
    if (rows.cols() > 1)
      rows.rightCols(rows.cols() - 1) = flux.row_scales(octant, patch.cells).asDiagonal() *
                                        patch.train.spatial_factor() *
                                        slices.at(&patch.train).mixing;
    return Vector(in_true_basis(space, rows, patch.cells).reshaped());
  });
  write_list(file, "patch_angular", flux, [&](int, const Patch &patch) -> Vector {
    const Matrix &angular = slices.at(&patch.train).angular;
    Vector values = Vector::Ones(flux.batches.n_directions + angular.size());
    values.tail(angular.size()) = angular.reshaped();
    return values;
  });
}

void write_packed_trains(Hdf5Writer &file, const std::string &prefix, const PatchedFlux &flux)
{
  write_table(file, prefix, flux, both_ranks);
  write_list(file, prefix + "steps", flux, [](int, const Patch &patch) {
    const Train &train = patch.train;
    Vector levels(length(train.units)), steps(train.rank() + train.energy_rank() + levels.size());
    for (int g = 0; g < levels.size(); ++g)
      levels[g] = train.units[g].level;
    steps << train.spatial_steps, train.energy_steps, levels;
    return steps;
  });
  write_list(
    file, prefix + "bits", flux,
    [](int, const Patch &patch) { return of_all_factors(patch.train, &PackedColumns::bits); },
    /*as_bytes=*/true);
  write_list(
    file, prefix + "bytes", flux,
    [](int, const Patch &patch) { return of_all_factors(patch.train, &PackedColumns::bytes); },
    /*as_bytes=*/true);
}

std::shared_ptr<PatchedFlux> read_packed_trains(Hdf5Reader &file, const std::string &prefix,
                                                const PhaseSpace &phase_space, const int n_groups)
{
  auto flux = std::make_shared<PatchedFlux>(phase_space, n_groups, PatchLayout::Cells());
  PatchReader reader(file, prefix, phase_space);
  reader.for_each_patch(2, [&](PatchReader::Entry entry) {
    const Index rank = entry.ranks[0], energy_rank = entry.ranks[1];
    PatchReader::require((rank == 0) == (energy_rank == 0));
    const auto next_factor = [&](const Index n_rows, const Index n_columns) {
      return reader.next_columns(n_rows, reader.next("bits", n_columns));
    };
    Train train;
    if (rank > 0)
      train = {next_factor(entry.n_rows, rank),
               next_factor(flux->batches.n_directions, rank * energy_rank),
               next_factor(n_groups, energy_rank),
               reader.next("steps", rank),
               reader.next("steps", energy_rank),
               {}};
    for (const double level : reader.next("steps", rank > 0 ? n_groups : 0)) {
      PatchReader::require(level >= Unit::least_level && level < -Unit::least_level);
      train.units.push_back({static_cast<std::int16_t>(level)});
    }
    if (entry.has_own_cells)
      flux->octants[entry.octant].push_back({std::move(entry.cells), std::move(train)});
  });
  return flux;
}
} // namespace ranksweep::internal
