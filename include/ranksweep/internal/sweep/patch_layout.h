#pragma once

#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/sweep/sweep_plan.h>

#include <vector>

namespace ranksweep::internal
{
/// Cuts the cells of each stage of a sweep into *patches*: compact sets that can be swept one after
/// another. They are aligned boxes, less the cells of other ranks and stages, and hold about the
/// same number of cells however the mesh is refined.
struct PatchLayout {
  /// Patches that do not depend on each other.
  using Front = std::vector<int>;

  PatchLayout(const Space &space, const SweepPlan &plan, int directions_per_octant);

  std::vector<std::vector<std::vector<int>>> cells;    ///< [octant][patch], each downwind.
  std::vector<std::vector<std::vector<Front>>> fronts; ///< [octant][stage], downwind.
};
} // namespace ranksweep::internal
