#include <ranksweep/internal/rays/ray_tracer.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>

namespace ranksweep::internal
{
double scattering_at(const Zone &zone, const Position &x, const int from, const int to, const int l)
{
  if (zone.material)
    return scattering_of(*zone.material, from, to, l);
  return from == to && l < length(zone.phase_function) ? zone.scattering(x) * zone.phase_function[l]
                                                       : 0.;
}

RayTracer::RayTracer(const RayMesh &mesh, const int group)
  : mesh(mesh), problem(mesh.problem), group(group), scales_peak(uses_delta_m(problem.model))
{
  const std::vector<double> sigmas = mesh.by_leaf([&](const int cell) {
    return problem.media[group].total_mean(cell);
  }),
                            zones = mesh.by_leaf([&](const int cell) {
                              return problem.zones.parts(cell) ? -1 : problem.zones.zone(cell);
                            }),
                            looks = mesh.by_leaf([&](const int cell) { return count_looks(cell); });
  leaves.reserve(sigmas.size());
  for (int leaf = 0; leaf < length(sigmas); ++leaf)
    leaves.push_back({sigmas[leaf], static_cast<int>(zones[leaf]), static_cast<int>(looks[leaf])});
}

bool RayTracer::varies(const int cell) const
{
  const Medium &medium = problem.media[group];
  return problem.zones.parts(cell) || medium.scattering.block(cell) ||
         medium.absorption.block(cell);
}

/// With the least looks in a cut cell, what rays miss of the rim of a ball is 1e-4 of it. A part
/// that holds no corner of the cell may be a foil, and gets two looks in its thickness.
int RayTracer::count_looks(const int cell) const
{
  constexpr double least = 16., most = 1024.;
  constexpr int without_outline = 4;
  const std::vector<ZoneMap::Part> *parts = problem.zones.parts(cell);
  if (!parts)
    return varies(cell) ? without_outline : 0;
  std::vector<int> at_corners;
  for (int c = 0; c < 1 << problem.dim; ++c)
    at_corners.push_back(
      problem.zones.index
        .last_at(problem.grid.position(cell, {1. * (c & 1), 1. * (c >> 1 & 1), 1. * (c >> 2)}))
        .first);
  double n_looks = least;
  for (const auto &[zone, mass] : *parts)
    if (std::count(at_corners.begin(), at_corners.end(), zone) == 0)
      n_looks = std::max(n_looks, std::min(2. / mass(0, 0), most));
  return static_cast<int>(n_looks);
}

double RayTracer::sigma_at(const int number, const Position &x) const
{
  const Zone &zone = problem.model.zones[number];
  const double total =
    zone.material ? zone.material->total[group] : zone.scattering(x) + zone.absorption(x);
  const auto moment = [&](const int l) { return scattering_at(zone, x, group, group, l); };
  const int order = problem.phase_space.order;
  const bool has_peak = scales_peak && is_forward_peak(moment(order + 1), moment(order), total);
  return std::max(0., has_peak ? total - moment(order + 1) : total);
}

bool RayTracer::visit_parts(const Chord &chord,
                            const std::function<bool(const Stretch &)> &visit) const
{
  // An outline is placed to this share of the chord.
  constexpr double resolution = 1e-5;
  const Leaf &leaf = leaves[chord.leaf];
  const double size = chord.to - chord.from, step = resolution * size;
  const auto zone_at = [&](const double distance) {
    const Position x = chord.at(std::clamp(distance, chord.from + step, chord.to - step));
    return leaf.zone >= 0 ? leaf.zone : problem.zones.index.last_at(x).first;
  };
  Stretch stretch{chord, 0., zone_at(chord.from)};
  const auto end_stretch = [&](const double end) {
    stretch.to = end;
    stretch.sigma = sigma_at(stretch.zone, stretch.middle());
    const bool goes_on = visit(stretch);
    stretch.from = end;
    return goes_on;
  };

  double seen = chord.from; // Up to here the zone is that of the stretch.
  for (int i = 1; i <= leaf.n_looks; ++i) {
    const double look = i == leaf.n_looks ? chord.to : chord.from + size * i / leaf.n_looks;
    for (const int there = zone_at(look); there != stretch.zone;) {
      double beyond = look;
      for (double gap = look - seen; gap > step; gap /= 2.)
        (zone_at((seen + beyond) / 2.) == stretch.zone ? seen : beyond) = (seen + beyond) / 2.;
      if (!end_stretch(beyond))
        return false;
      seen = beyond;
      stretch.zone = zone_at(beyond);
    }
    seen = look;
    const Zone &zone = problem.model.zones[stretch.zone];
    const bool is_even =
      !zone.scattering.function && !zone.absorption.function && !zone.source.function;
    if ((!is_even || i == leaf.n_looks) && !end_stretch(look))
      return false;
  }
  return true;
}

double RayTracer::depth(const Position &x, const Position &omega, const double distance) const
{
  constexpr double opaque = 750.; // Its exponential underflows.
  double sum = 0.;
  trace(x, omega, [&](const Stretch &stretch) {
    sum += stretch.sigma * (std::min(stretch.to, distance) - stretch.from);
    return stretch.to < distance && sum < opaque;
  });
  return sum;
}

void RayTracer::share_out(const int count, const std::function<void(int)> &work) const
{
  const auto is_safe = [](const Field &field) { return !field.function || field.enclose; };
  const Model &model = problem.model;
  if (std::all_of(model.inflow.begin(), model.inflow.end(), is_safe) &&
      std::all_of(model.zones.begin(), model.zones.end(), [&](const Zone &zone) {
        return (zone.is_pin || is_safe(zone.where)) && is_safe(zone.scattering) &&
               is_safe(zone.absorption) && is_safe(zone.source);
      }))
    return parallel_for(count, work);
  for (int i = 0; i < count; ++i)
    work(i);
}
} // namespace ranksweep::internal
