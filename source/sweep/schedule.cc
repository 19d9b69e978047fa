#include <ranksweep/internal/sweep/schedule.h>

#include <ranksweep/internal/base/lists.h>

namespace ranksweep::internal
{
int max_group_width(const int dofs_per_cell, const int n_lanes)
{
  constexpr int cached_entries = 2048;
  return std::clamp(cached_entries / (dofs_per_cell * dofs_per_cell * n_lanes), 1, 8) * n_lanes;
}

std::vector<ScheduledGroup> make_schedule(const std::vector<int> &rays_per_octant,
                                          const int max_width, const int n_lanes,
                                          const int n_threads, const int n_stages)
{
  const int n_octants =
    length(rays_per_octant) -
    static_cast<int>(std::count(rays_per_octant.begin(), rays_per_octant.end(), 0));
  const int per_step = n_threads / std::gcd(n_threads, n_octants);

  std::vector<ScheduledGroup> schedule;
  for (int octant = 0; octant < length(rays_per_octant); ++octant) {
    const int n_rays = rays_per_octant[octant], n_packs = divide_up(n_rays, n_lanes);
    // A pipeline needs more steps than it has stages to be mostly full.
    const int wanted_steps =
      std::max(divide_up(n_packs, per_step * max_width / n_lanes), std::max(1, 2 * (n_stages - 1)));
    const int n_groups = std::min(n_packs, wanted_steps * per_step);
    for (int group = 0; group < n_groups; ++group) {
      const auto start = [&](const long g) {
        return std::min(n_rays, static_cast<int>(n_packs * g / n_groups) * n_lanes);
      };
      schedule.push_back({octant, start(group), start(group + 1) - start(group),
                          n_stages == 1 ? 0 : group / per_step});
    }
  }
  return schedule;
}
} // namespace ranksweep::internal
