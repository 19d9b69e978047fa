#pragma once

#include <ranksweep/internal/sweep/kernel.h>

// The sweep of a cylinder or a sphere; see Levels for its equation. The directions of a level must
// follow each other, so the SIMD lanes hold levels. A cell takes each pack of levels through all
// its steps, and χ stays in registers. Only the axis of a cylinder is mirrored.
namespace ranksweep::internal
{
/// What such a sweep needs beside its KernelTask, which has no sketches. Floats are for 2D only.
///
/// Direction `step * n_levels + level` is in that lane. Where the levels do not fill their last
/// pack, it reaches into the next step, and leaves that as it is.
struct RoundTask {
  int n_levels, n_steps;
  const void *turns = nullptr; ///< [span, gain, loss][lane]; see Levels::Turn.

  const ReferenceLine *ring_lines = nullptr;
  const int *rings = nullptr; ///< For each cell.

  /// [pack of levels][cell][coefficient][lane]: χ where μ is zero. An inward octant writes it, and
  /// an outward one reads it unless it is null.
  void *turning = nullptr;
  std::ptrdiff_t n_dofs = 0; ///< The coefficients of all cells.
};

/// The lanes, in whole packs, that so many levels need for all their steps.
constexpr int padded_width(const int n_levels, const int n_steps, const int pack_size)
{
  const auto padded = [=](const int count) {
    return (count + pack_size - 1) / pack_size * pack_size;
  };
  return padded((n_steps - 1) * n_levels + padded(n_levels));
}

void sweep_round_cells(const KernelTask &task, const RoundTask &round);
} // namespace ranksweep::internal
