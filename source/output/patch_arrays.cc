#include <ranksweep/internal/output/patch_arrays.h>

#include <algorithm>
#include <cmath>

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

/// Writes the octant, the number of cells and the rank of each patch, and its cells.
void write_table(Hdf5Writer &file, const std::string &prefix, const PatchedFlux &flux,
                 const Index added_rank)
{
  write_list(file, prefix + "table", flux, [&](const int octant, const Patch &patch) {
    return Eigen::Vector3d(octant, length(patch.cells),
                           static_cast<double>(patch.factors.rank() + added_rank));
  });
  write_list(file, prefix + "cells", flux, [&](int, const Patch &patch) {
    Vector numbers(length(patch.cells));
    for (int i = 0; i < numbers.size(); ++i)
      numbers[i] = static_cast<double>(flux.phase_space.grid.global_number(patch.cells[i]));
    return numbers;
  });
}

void require(const bool holds)
{
  if (!holds)
    throw SharedFailure("its patches do not fit together");
}

int whole_number(const double value, const double least, const double most)
{
  require(value >= least && value <= most && value == std::floor(value));
  return static_cast<int>(value);
}

/// Reads a list from its start to its end, in parts.
struct ListReader {
  Vector next(const Index count)
  {
    return file.part(name, std::exchange(position, position + count), count);
  }

  Hdf5Reader &file;
  const std::string name;
  Index position = 0;
};

PackedColumns read_columns(ListReader &formats, ListReader &bytes, const Index n_rows,
                           const int rank)
{
  const Vector numbers = formats.next(2L * rank);
  std::vector<PackedColumns::Column> columns(rank);
  for (Index k = 0; k < rank; ++k)
    columns[k] = {numbers[2 * k], whole_number(numbers[2 * k + 1], 2, PackedColumns::max_bits)};
  const Vector values = bytes.next(static_cast<Index>(PackedColumns::n_bytes(n_rows, columns)));
  return {n_rows, std::move(columns), {values.begin(), values.end()}};
}
} // namespace

void write_unpacked_patches(Hdf5Writer &file, const PatchedFlux &flux)
{
  write_table(file, "patch_", flux, flux.basis.values.cols());
  write_list(file, "patch_spatial", flux, [&](const int octant, const Patch &patch) -> Vector {
    const Vector scales = flux.phase_space.space.basis_scales().replicate(length(patch.cells), 1);
    return Matrix(flux.row_scales(octant, patch.cells).cwiseProduct(scales).asDiagonal() *
                  patch.factors.all_spatial())
      .reshaped();
  });
  write_list(file, "patch_angular", flux, [&](int, const Patch &patch) -> Vector {
    return patch.factors.all_angular(flux.basis, 0, flux.basis.n_directions).reshaped();
  });
}

void write_packed_patches(Hdf5Writer &file, const std::string &prefix, const PatchedFlux &flux)
{
  write_table(file, prefix, flux, 0);
  write_list(file, prefix + "moments", flux,
             [](int, const Patch &patch) -> Vector { return patch.factors.moments.reshaped(); });
  write_list(file, prefix + "formats", flux, [](int, const Patch &patch) {
    Vector numbers(4 * patch.factors.rank());
    double *next = numbers.data();
    for (const PackedColumns *factor : {&patch.factors.spatial, &patch.factors.angular})
      for (const auto &[step, bits] : factor->columns()) {
        *next++ = step;
        *next++ = bits;
      }
    return numbers;
  });
  write_list(
    file, prefix + "bytes", flux,
    [](int, const Patch &patch) {
      const std::vector<std::uint8_t> &first = patch.factors.spatial.bytes(),
                                      &second = patch.factors.angular.bytes();
      Vector values(first.size() + second.size());
      std::copy(second.begin(), second.end(),
                std::copy(first.begin(), first.end(), values.begin()));
      return values;
    },
    /*as_bytes=*/true);
}

std::shared_ptr<PatchedFlux> read_packed_patches(Hdf5Reader &file, const std::string &prefix,
                                                 const PhaseSpace &phase_space)
{
  const Grid &grid = phase_space.grid;
  auto flux = std::make_shared<PatchedFlux>(phase_space);
  std::vector<double> own_numbers(grid.n_cells()); // They increase.
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    own_numbers[cell] = static_cast<double>(grid.global_number(cell));

  const Vector table = file.vector(prefix + "table");
  require(table.size() % 3 == 0);
  ListReader cells{file, prefix + "cells"}, moments{file, prefix + "moments"},
    formats{file, prefix + "formats"}, bytes{file, prefix + "bytes"};
  Matrix n_covers = Matrix::Zero(grid.n_cells(), phase_space.n_octants());
  constexpr double too_many = 1e6;
  for (Index entry = 0; entry < table.size(); entry += 3) {
    const int octant = whole_number(table[entry], 0, phase_space.n_octants() - 1);
    const int n_cells = whole_number(table[entry + 1], 1, too_many),
              rank = whole_number(table[entry + 2], 0, too_many);

    Patch patch;
    for (const double number : cells.next(n_cells)) {
      const auto found = std::lower_bound(own_numbers.begin(), own_numbers.end(), number);
      const bool is_own = found != own_numbers.end() && *found == number;
      patch.cells.push_back(is_own ? static_cast<int>(found - own_numbers.begin()) : -1);
      if (is_own)
        ++n_covers(patch.cells.back(), octant);
    }
    const Index n_rows = Index{n_cells} * phase_space.space.dofs_per_cell,
                n_moments = flux->basis.values.cols();
    patch.factors.moments = moments.next(n_rows * n_moments).reshaped(n_rows, n_moments);
    patch.factors.spatial = read_columns(formats, bytes, n_rows, rank);
    patch.factors.angular = read_columns(formats, bytes, flux->basis.n_directions, rank);
    if (*std::max_element(patch.cells.begin(), patch.cells.end()) >= 0)
      flux->octants[octant].push_back(std::move(patch));
  }
  require(!phase_space.communicator.any((n_covers.array() != 1.).any()));
  return flux;
}
} // namespace ranksweep::internal
