#include <ranksweep/internal/rays/ray_tracer.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>

#include <set>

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

/// With the least looks in a cut cell, what rays miss of the rim of a ball is 1e-4 of it. What the
/// corners of the cell do not show may be a foil: a zone gets two looks in its thickness, and a
/// jump within an expression the most.
int RayTracer::count_looks(const int cell) const
{
  constexpr double least = 16., most = 1024., inset = 1e-6;
  constexpr int without_outlines = 4;
  if (!varies(cell) || !problem.zones.resolves_outlines)
    return varies(cell) ? without_outlines : 0;
  std::set<int> zones;
  std::set<double> sigmas;
  for (int corner = 0; corner < 1 << problem.dim; ++corner) {
    const auto end = [&](const int d) { return (corner >> d & 1) != 0 ? 1. - inset : inset; };
    const Position x = problem.grid.position(cell, {end(0), end(1), end(2)});
    const int zone = problem.zones.index.last_at(x).first;
    zones.insert(zone);
    sigmas.insert(sigma_at(zone, x));
  }
  const std::vector<ZoneMap::Part> *parts = problem.zones.parts(cell);
  if (!parts)
    return static_cast<int>(sigmas.size() == 1 ? most : least);
  double n_looks = least;
  for (const auto &[zone, mass] : *parts)
    if (zones.count(zone) == 0)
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
  // An outline is placed to this share of the chord. So is a jump of σ_t by the second share, if
  // that makes a depth of the third.
  constexpr double resolution = 1e-5, least_jump = 0.1, least_depth = 1e-3;
  const Leaf &leaf = leaves[chord.leaf];
  const double size = chord.to - chord.from, step = resolution * size;
  struct Look {
    int zone;
    double sigma; ///< Zero if it is constant in the zone.
  };
  const auto look_at = [&](const double distance) {
    const Position x = chord.at(std::min(std::max(distance, chord.from + step), chord.to - step));
    const int number = leaf.zone >= 0 ? leaf.zone : problem.zones.index.last_at(x).first;
    const Zone &zone = problem.model.zones[number];
    return Look{number,
                zone.scattering.function || zone.absorption.function ? sigma_at(number, x) : 0.};
  };
  Look here = look_at(chord.from);
  const auto is_as_here = [&](const Look &other) {
    return other.zone == here.zone &&
           !(std::abs(other.sigma - here.sigma) >
             std::max(least_jump * std::max(other.sigma, here.sigma), least_depth / size));
  };
  Stretch stretch{chord, 0., here.zone};
  const auto end_stretch = [&](const double end) {
    stretch.to = end;
    stretch.sigma = sigma_at(stretch.zone, stretch.middle());
    const bool goes_on = visit(stretch);
    stretch.from = end;
    return goes_on;
  };

  double seen = chord.from; // Where `here` is.
  for (int i = 1; i <= leaf.n_looks; ++i) {
    const double next = i == leaf.n_looks ? chord.to : chord.from + size * i / leaf.n_looks;
    const Look there = look_at(next);
    while (!is_as_here(there)) {
      double beyond = next;
      for (double gap = next - seen; gap > step; gap /= 2.)
        (is_as_here(look_at((seen + beyond) / 2.)) ? seen : beyond) = (seen + beyond) / 2.;
      if (!end_stretch(beyond))
        return false;
      here = look_at(seen = beyond);
      stretch.zone = here.zone;
    }
    const bool is_even =
      here.sigma == there.sigma && !problem.model.zones[here.zone].source.function;
    here = there;
    seen = next;
    if ((!is_even || i == leaf.n_looks) && !end_stretch(next))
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
