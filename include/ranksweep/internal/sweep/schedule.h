#pragma once

#include <vector>

namespace ranksweep::internal
{
/// Consecutive rays of one octant that are swept together. Stage s of the group is made at step
/// `first_step + s`, and messages pass between steps. So the groups of an octant follow one
/// another through the ranks as in a pipeline.
struct ScheduledGroup {
  int octant;
  int first_ray; ///< Among those of the octant.
  int n_rays;
  int first_step;
};

/// Cuts the rays of each octant into groups that suit the cache and keep all threads and stages
/// busy. All octants start at once, unless each can fill a long pipeline: then they go in opposite
/// pairs, so that the traces on their way stay in the cache. See SweepPlan for `pipeline_lengths`.
std::vector<ScheduledGroup> make_schedule(const std::vector<int> &rays_per_octant, int max_width,
                                          int n_lanes, int n_threads, int n_stages,
                                          const std::vector<double> &pipeline_lengths = {});

/// The most rays that visit a cell together: as many as keep their shared inverses in the cache.
int max_group_width(int dofs_per_cell, int n_lanes);
} // namespace ranksweep::internal
