#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/sweep/sweep_plan.h>

#include <limits>
#include <vector>

namespace ranksweep::internal
{
/// Cuts the cells of each stage of a sweep into *patches*: compact sets that can be swept one after
/// another. They are aligned boxes, less the cells of other ranks and stages, and hold about the
/// same number of cells however the mesh is refined.
struct PatchLayout {
  /// Patches that do not depend on each other.
  using Front = std::vector<int>;
  using Cells = std::vector<std::vector<std::vector<int>>>;

  /// A patch has at most `most_cells`.
  PatchLayout(const Space &space, const SweepPlan &plan, int directions_per_octant,
              int most_cells = std::numeric_limits<int>::max());

  Cells cells;                                         ///< [octant][patch], each downwind.
  std::vector<std::vector<std::vector<Front>>> fronts; ///< [octant][stage], downwind.
};

/// A patch takes the directions of an octant in *batches* of one width, with padding at the end.
/// The width is a multiple of the floats in a pack, on all ranks. A cylinder or a sphere has one
/// batch, as its directions depend on each other.
struct Batches {
  /// Collective.
  explicit Batches(const PhaseSpace &phase_space);

  int n_padded() const { return n_batches * width; }

  /// The directions of a batch that are no padding.
  int count(const int batch) const { return std::min(width, n_directions - batch * width); }

  int n_directions, n_batches, width;
};
} // namespace ranksweep::internal
