#include <ranksweep/internal/sweep/schedule.h>

#include <ranksweep/internal/base/lists.h>

namespace ranksweep::internal
{
namespace
{
std::vector<int> with_rays(const std::vector<int> &rays_per_octant)
{
  std::vector<int> octants;
  for (int octant = 0; octant < length(rays_per_octant); ++octant)
    if (rays_per_octant[octant] > 0)
      octants.push_back(octant);
  return octants;
}

/// Whether each octant has as many rays as its opposite, and either none or at least `least`.
bool can_pair(const std::vector<int> &rays_per_octant, const int least)
{
  return std::equal(rays_per_octant.begin(), rays_per_octant.end(), rays_per_octant.rbegin(),
                    [&](const int a, const int b) { return a == b && (a == 0 || a >= least); });
}

std::vector<std::vector<int>> opposite_pairs(const std::vector<int> &rays_per_octant)
{
  std::vector<std::vector<int>> pairs;
  for (const int octant : with_rays(rays_per_octant))
    if (const int opposite = length(rays_per_octant) - 1 - octant; octant < opposite)
      pairs.push_back({octant, opposite});
  return pairs;
}

/// More groups fill the pipeline better, but each costs every cell about as much as one more pack.
int best_n_groups(const std::vector<double> &pipeline_lengths, const int n_packs)
{
  const auto cost = [&](const int k) { return pipeline_lengths[k] * (n_packs + (1 << k)); };
  int best = 0;
  for (int k = 1; k < length(pipeline_lengths); ++k)
    best = cost(k) < cost(best) ? k : best;
  return 1 << best;
}
} // namespace

int max_group_width(const int dofs_per_cell, const int n_lanes, const bool only_sums,
                    const double by_inverse)
{
  // The inverses of a class fill half of a first-level cache.
  constexpr double cached_entries = 2048.;
  constexpr int usual_packs = 8, rays_for_sums = 64;
  const int most = only_sums ? std::max(usual_packs, rays_for_sums / n_lanes) : usual_packs;
  const double entries = std::max(1., by_inverse * dofs_per_cell * dofs_per_cell);
  return std::clamp(static_cast<int>(cached_entries / (entries * n_lanes)), 1, most) * n_lanes;
}

std::vector<ScheduledGroup> make_schedule(const std::vector<int> &rays_per_octant,
                                          const int max_width, const int n_lanes,
                                          const int n_threads, const int n_stages,
                                          const std::vector<double> &pipeline_lengths)
{
  // A pipeline needs more steps than it has stages to be mostly full.
  const int least_steps = std::max(1, 2 * (n_stages - 1));
  const std::vector<std::vector<int>> teams =
    n_stages > 1 && can_pair(rays_per_octant, 2 * least_steps * n_threads * max_width)
      ? opposite_pairs(rays_per_octant)
      : std::vector<std::vector<int>>{with_rays(rays_per_octant)};

  std::vector<ScheduledGroup> schedule;
  for (const std::vector<int> &team : teams) {
    const int per_step = n_threads / std::gcd(n_threads, length(team));
    const bool is_measured = team.size() == rays_per_octant.size() && !pipeline_lengths.empty();
    const int first_step = schedule.empty() ? 0 : schedule.back().first_step + 1;
    for (const int octant : team) {
      const int n_rays = rays_per_octant[octant], n_packs = divide_up(n_rays, n_lanes);
      const int n_steps = std::max(
        divide_up(n_packs, per_step * max_width / n_lanes),
        is_measured ? best_n_groups(pipeline_lengths, divide_up(n_packs, per_step)) : least_steps);
      const int n_groups = std::min(n_packs, n_steps * per_step);
      const auto start = [&](const long group) {
        return std::min(n_rays, static_cast<int>(n_packs * group / n_groups) * n_lanes);
      };
      for (int group = 0; group < n_groups; ++group)
        schedule.push_back({octant, start(group), start(group + 1) - start(group),
                            n_stages == 1 ? 0 : first_step + group / per_step});
    }
  }
  return schedule;
}
} // namespace ranksweep::internal
