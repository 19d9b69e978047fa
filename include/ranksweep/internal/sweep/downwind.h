#pragma once

#include <ranksweep/internal/discretization/grid.h>

namespace ranksweep::internal
{
/// The own cells in an order in which each follows its upwind neighbours.
std::vector<int> downwind_order(const Grid &grid, int octant);

/// For each own cell and ghost, the number of changes of owner on its longest upwind path.
/// All cells of one stage can be swept at once by their owners. Collective.
std::vector<int> find_stages(const Grid &grid, int octant, const std::function<int(int)> &owner);

/// A run is a longest line of own cells along an axis. A sweep keeps one trace for each, in a slot.
struct Runs {
  explicit Runs(const Grid &grid);

  std::vector<std::array<int, 3>> slots; ///< For each own cell and axis.
  int n_slots = 0;
};

/// One rank's share of one stage of an octant.
struct Stage {
  /// For each other rank, the slots of the traces in one message.
  using Transfers = std::map<int, std::vector<int>>;

  std::vector<int> cells; ///< Downwind.
  Transfers sent;         ///< What these cells pass on.
  Transfers received;     ///< What other ranks' cells of this stage pass to later stages here.
};

/// The stages of an octant. Every rank has the same number. Collective.
std::vector<Stage> plan_stages(const Grid &grid, const Runs &runs, int octant);
} // namespace ranksweep::internal
