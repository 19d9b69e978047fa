#include <ranksweep/internal/accuracy/outline_planes.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/media/zone_map.h>
#include <ranksweep/internal/quadrature/solid.h>

namespace ranksweep::internal
{
namespace
{
/// More planes than this, and than the axis has cells, would cost more than cut cells do.
constexpr int many_planes = 64;

/// Planes that are nearer than this share of the box are one.
constexpr double least_gap = 1e-9;

/// Where an outline lies, if its level is linear along one axis and constant along the others.
std::optional<Plane> plane_of(const Outline &outline, const Box &box, const int dim)
{
  const std::array<Interval, 4> slopes = outline.bounds(box).slopes;
  std::optional<Plane> plane;
  for (int d = 0; d < dim; ++d) {
    if (slopes[d].is_zero())
      continue;
    if (plane || !slopes[d].is_single())
      return std::nullopt;
    Coordinates origin = box.lower;
    origin[d] = 0.;
    plane = Plane{d, -outline.level(origin) / slopes[d].lower};
  }
  return plane;
}

std::vector<Plane> flat_outlines(const Model &model)
{
  const Box box = box_of(model);
  std::vector<Plane> planes;
  const auto look_at = [&](const Field &field, const Role role) {
    if (const auto outlines = field.outlines ? field.outlines(box, role) : std::nullopt)
      for (const Outline &outline : *outlines)
        if (const std::optional<Plane> plane = plane_of(outline, box, model.dim))
          planes.push_back(*plane);
    if (field.solid)
      for (const auto &[a, b, c] : field.solid->facets_in(box))
        for (int d = 0; d < model.dim; ++d)
          if (std::max(std::abs(b[d] - a[d]), std::abs(c[d] - a[d])) <= least_gap * box.width(d))
            planes.push_back({d, a[d]});
  };
  for (const Zone &zone : model.zones) {
    if (!zone.is_pin)
      look_at(zone.where, Role::condition);
    look_at(zone.scattering, Role::jumps);
    look_at(zone.absorption, Role::jumps);
  }
  for (const Field *source : model.source_fields())
    look_at(*source, Role::jumps);
  for (int i = 0; i < length(model.point_sources) && model.dim == 1; ++i)
    planes.push_back({0, model.point_sources[i].position[0]});
  for (const Tally &tally : model.tallies) {
    look_at(tally.where, Role::condition);
    if (tally.plane)
      planes.push_back(*tally.plane);
  }
  return planes;
}

/// `cuts` must rise.
Axis cut_at(const Axis &axis, const std::vector<double> &cuts)
{
  const double gap = least_gap * (axis.planes.back() - axis.planes.front());
  Axis result{{axis.planes.front()}, {}};
  for (int i = 0; i < length(axis.cells); ++i) {
    const double end = axis.planes[i + 1], width = (end - axis.planes[i]) / axis.cells[i];
    const auto reach = [&](const double plane) {
      const double n_cells = (plane - result.planes.back() - gap) / width;
      result.cells.push_back(std::max(1, static_cast<int>(std::ceil(n_cells))));
      result.planes.push_back(plane);
    };
    for (const double cut : cuts)
      if (cut > result.planes.back() + gap && cut < end - gap)
        reach(cut);
    reach(end);
  }
  return result;
}
} // namespace

std::array<Axis, 3> mesh_on_outlines(const Model &model)
{
  const std::vector<Plane> planes = flat_outlines(model);
  std::array<Axis, 3> mesh = model.mesh;
  for (int d = 0; d < model.dim; ++d) {
    std::vector<double> cuts;
    for (const auto &[axis, position] : planes)
      if (axis == d && std::isfinite(position))
        cuts.push_back(position);
    std::sort(cuts.begin(), cuts.end());
    if (const Axis fitted = cut_at(mesh[d], cuts);
        model.dim == 1 || length(fitted.planes) - length(mesh[d].planes) <=
                            std::max<double>(many_planes, model.n_cells(d)))
      mesh[d] = fitted;
  }
  return mesh;
}
} // namespace ranksweep::internal
