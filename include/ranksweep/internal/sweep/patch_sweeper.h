#pragma once

#include <ranksweep/internal/sweep/patch_layout.h>
#include <ranksweep/internal/sweep/ray_group.h>

#include <functional>

namespace ranksweep::internal
{
/// Sweeps patch by patch, and each patch for all directions of an octant, so that the caller can
/// give or take that part of ψ while it is in the cache. The threads share the patches of a front.
class PatchSweeper
{
public:
  /// One patch and octant, on one thread.
  struct Visit {
    int octant, patch, thread;

    /// Must be called once for each group of directions. For `lanes`, see KernelTask.
    std::function<void(int group, double *lanes)> sweep;
  };

  /// The directions of an octant go in consecutive groups of `width`, which is a multiple of the
  /// lanes of all ranks. The references must outlive the sweeper.
  PatchSweeper(const PhaseSpace &phase_space, const CellTable &table, const PatchLayout &layout,
               int width);

  /// As Sweeper::sweep(), for all directions of the octants of a wave. Collective.
  void sweep(const std::vector<int> &octants, SweepRequest request, Boundary &boundary,
             const std::function<void(const Visit &)> &visit);

private:
  using Groups = std::vector<RayGroup>;

  Groups start(int octant, const Boundary &boundary);
  void sweep_stage(Groups &groups, int stage, const SweepRequest &request,
                   const std::function<void(const Visit &)> &visit);

  const PhaseSpace &phase_space;
  const CellTable &table;
  const PatchLayout &layout;
  const int width;
  std::vector<SweepScratch> scratches;
  PackedMoments moments;
  std::vector<AlignedBuffer> spare_buffers;
};
} // namespace ranksweep::internal
