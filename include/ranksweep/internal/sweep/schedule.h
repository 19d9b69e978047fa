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

/// The most rays that visit a cell together. More share what a cell costs once, until their data
/// leave the cache. That is sooner if the rays need more than sums, or if a fraction of the cells
/// reads an inverse for each.
int max_group_width(int dofs_per_cell, int n_lanes, bool only_sums = false, double by_inverse = 1.);
} // namespace ranksweep::internal
