#include <ranksweep/internal/output/separate_patches.h>

namespace ranksweep::internal
{
SeparatePatches::SeparatePatches(const PhaseSpace &phase_space)
  : phase_space(phase_space), basis(phase_space.directions_per_octant(), 0)
{
  // Gram-Schmidt in the mean over an octant. With very few directions, a cosine may add nothing.
  constexpr double round_off = 1e-10;
  Vector weights = phase_space.weights().head(basis.rows());
  weights /= weights.sum();
  for (int axis = -1; axis < phase_space.dim; ++axis) {
    Vector column(basis.rows());
    for (int j = 0; j < column.size(); ++j)
      column[j] = axis < 0 ? 1. : phase_space.cosine(j, axis);
    for (int round = 0; round < 2; ++round)
      for (const auto &earlier : basis.colwise())
        column -= earlier.dot(weights.cwiseProduct(column)) * earlier;
    if (const double size = std::sqrt(weights.dot(column.cwiseAbs2())); size > round_off) {
      pad(basis, basis.rows(), basis.cols() + 1);
      basis.rightCols(1) = column / size;
    }
  }
}

void SeparatePatches::read_group(Hdf5Reader &file, const std::string &prefix)
{
  std::vector<Patch> &patches = groups.emplace_back();
  PatchReader reader(file, prefix, phase_space);
  reader.for_each_patch(1, [&](const PatchReader::Entry &entry) {
    const auto next_factor = [&](const Index n_rows) -> Factor {
      const Index rank = entry.ranks[0];
      const Matrix formats = reader.next("formats", 2 * rank).reshaped(2, rank);
      return {reader.next_columns(n_rows, formats.row(1)), formats.row(0)};
    };
    Patch patch{
      entry,
      reader.next("moments", entry.n_rows * basis.cols()).reshaped(entry.n_rows, basis.cols()),
      next_factor(entry.n_rows), next_factor(basis.rows())};
    if (entry.has_own_cells)
      patches.push_back(std::move(patch));
  });
  const auto are_alike = [](const Patch &a, const Patch &b) {
    return a.entry.octant == b.entry.octant && a.entry.cells == b.entry.cells;
  };
  PatchReader::require(!phase_space.communicator.any(
    !std::equal(patches.begin(), patches.end(), groups[0].begin(), groups[0].end(), are_alike)));
}

/// On its own cells, in the rows of a train.
Matrix SeparatePatches::flux_of(const Patch &patch) const
{
  const auto unpacked = [](const Factor &f) { return f.columns.unpacked(f.steps.data()); };
  Matrix psi = patch.moments * basis.transpose();
  if (patch.entry.ranks[0] > 0)
    psi += unpacked(patch.spatial) * unpacked(patch.angular).transpose();
  std::vector<int> positions;
  for (int i = 0; i < length(patch.entry.cells); ++i)
    if (patch.entry.cells[i] >= 0)
      positions.push_back(i);
  return phase_space.space.rows_of_cells(psi, positions);
}

std::shared_ptr<PatchedFlux> SeparatePatches::join(const PatchAccuracy &accuracy) const
{
  if (groups.empty())
    return nullptr;
  PatchReader::require(groups.size() == accuracy.scalar_fluxes.size());
  PatchLayout::Cells cells(phase_space.n_octants());
  std::map<std::pair<int, int>, int> numbers; // By the octant and the first cell.
  for (int p = 0; p < length(groups[0]); ++p) {
    const PatchReader::Entry &entry = groups[0][p].entry;
    const std::vector<int> &own = cells[entry.octant].emplace_back(without(entry.cells, {-1}));
    numbers[{entry.octant, own[0]}] = p;
  }

  auto flux = std::make_shared<PatchedFlux>(phase_space, length(groups), cells);
  flux->fill(
    [&](const int octant, const std::vector<int> &own) {
      return [&, p = numbers.at({octant, own[0]}), scales = flux->row_scales(octant, own)](
               const int g) -> Matrix { return scales.asDiagonal() * flux_of(groups[g][p]); };
    },
    accuracy);
  return flux;
}
} // namespace ranksweep::internal
