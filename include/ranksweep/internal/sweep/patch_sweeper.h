#pragma once

#include <ranksweep/internal/sweep/patch_layout.h>
#include <ranksweep/internal/sweep/ray_group.h>

#include <functional>

namespace ranksweep::internal
{
/// Sweeps patch by patch, and each patch for all directions of an octant and all energy groups, so
/// that the caller can give or take that part of ψ while it is in the cache. The threads share the
/// patches of a front.
class PatchSweeper
{
public:
  /// What is swept for one energy group.
  struct Member {
    const CellTable &table;
    Boundary &boundary;
    SweepRequest request;
  };

  /// One patch and octant, on one thread.
  struct Visit {
    int octant, patch, thread;

    /// Must be called once for each member and batch. For `lanes`, see KernelTask.
    std::function<void(int member, int batch, double *lanes)> sweep;
  };
  using Visitor = std::function<void(const Visit &)>;

  /// The references must outlive the sweeper.
  PatchSweeper(const PhaseSpace &phase_space, const PatchLayout &layout, const Batches &batches,
               std::vector<Member> members);

  /// As Sweeper::sweep(), for all directions. It leaves the boundaries trimmed. Collective.
  void sweep(const Visitor &visit);

private:
  /// Those of one octant, as [member][batch].
  using RayGroups = std::vector<RayGroup>;

  RayGroups start(int octant);
  void sweep_team(const std::vector<int> &octants, const Visitor &visit);
  void sweep_stage(RayGroups &groups, int stage, const Visitor &visit);

  const PhaseSpace &phase_space;
  const PatchLayout &layout;
  const Batches batches;
  std::vector<Member> members;
  const SweepPlan &plan;
  std::vector<SweepScratch> scratches;
};
} // namespace ranksweep::internal
