#pragma once

#include <ranksweep/internal/base/communicator.h>

#include <array>
#include <map>

namespace ranksweep::internal
{
/// The position of a cell along each axis. Those beyond the dimension are zero.
using CellIndex = std::array<int, 3>;

/// Who owns which cells, as far as this rank knows: its own patches and those that touch them.
struct Partition {
  int patch_size = 1; ///< A patch is a cube of this many cells an axis, cut off at the boundary.
  std::map<CellIndex, int> owners;

  int owner(const CellIndex &cell) const
  {
    return owners.at({cell[0] / patch_size, cell[1] / patch_size, cell[2] / patch_size});
  }
};

/// Shares out a box of cells along p4est's space-filling curve.
///
/// The leaves of the triangulation are patches, some thousands a rank, so its cost does not grow
/// with the mesh. It has one root, and is refined only where that overlaps the box.
Partition make_partition(int dim, const CellIndex &n_cells, const Communicator &communicator);
} // namespace ranksweep::internal
