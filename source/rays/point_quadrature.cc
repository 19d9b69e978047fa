#include <ranksweep/internal/rays/point_quadrature.h>

#include <ranksweep/internal/rays/gaps.h>

namespace ranksweep::internal
{
namespace
{
/// The depth beyond which a place gets too little light to matter to the balance.
constexpr double dark = 25.;

/// A Gauss rule on intervals of [0, 1] that grow threefold on both sides of `focus`, from `finest`
/// up to `widest`.
GaussRule graded_rule(const GaussRule &gauss, const double focus, const double finest,
                      const double widest)
{
  if (std::min(finest, widest) >= 1.)
    return gauss;
  GaussRule rule;
  for (const double side : {-focus, 1. - focus})
    for (double near = 0.; near < std::abs(side);) {
      const double far = std::min({std::max(finest, 3. * near), near + widest, std::abs(side)});
      for (int i = 0; i < length(gauss.points); ++i) {
        rule.points.push_back(focus + std::copysign(near + (far - near) * gauss.points[i], side));
        rule.weights.push_back((far - near) * gauss.weights[i]);
      }
      near = far;
    }
  return rule;
}

} // namespace

PointQuadrature::PointQuadrature(const PointFlux &flux)
  : flux(flux), tracer(flux.tracer),
    problem(flux.problem), gauss{gauss_rule(problem.space.line.n),
                                 gauss_rule(problem.space.line.n + 1)}
{
  if (!flux.images.empty())
    find_pencils();
}

/// The flux changes within the distance to the source, and within a mean free path of a lit face.
/// So the rule is graded down to those lengths, towards the point that is nearest to the source.
std::array<GaussRule, 3> PointQuadrature::rule_for(const Image &source, const int cell,
                                                   const std::optional<Plane> &plane) const
{
  // A cell is far beyond so many widths. What lies within the least share of a cell, or of a mean
  // free path, round the source is no more than that share of it.
  constexpr double far = 8., least_share = 1e-3, depth_of_interval = 2., most_slant = 20.;
  const Grid &grid = problem.grid;
  const auto is_flat = [&](const int d) { return plane && plane->axis == d; };
  Position focus = {};
  for (int d = 0; d < problem.dim; ++d)
    focus[d] = std::clamp(
      ((is_flat(d) ? plane->position : source.position[d]) - grid.face_coordinate(cell, 2 * d)) /
        grid.width(cell, d),
      0., 1.);
  const double sigma = problem.media[tracer.group].total_mean(cell),
               size = grid.largest_width(cell),
               distance = distance_between(grid.position(cell, focus), source.position),
               least = plane && distance > 0. ? 0. : least_share * std::min(size, 1. / sigma);

  const auto pencil = n_parts.find(cell);
  std::array<GaussRule, 3> rule;
  for (int d = 0; d < 3; ++d) {
    if (d >= problem.dim || is_flat(d)) {
      rule[d] = {{focus[d]}, {1.}};
      continue;
    }
    const double width = grid.width(cell, d), steepest = most_slant * sigma * width;
    const auto depth_at = [&](const double place) {
      Position unit = {0.5, 0.5, 0.5};
      unit[d] = place;
      return flux.depth_to(source, grid.position(cell, unit));
    };
    double rise = 0.;
    if (!plane && steepest > depth_of_interval)
      if (const double first = depth_at(focus[d]); first < dark)
        rise = std::min(steepest, depth_at(focus[d] < 0.5 ? 1. : 0.) - first);
    const double finest =
      std::min(std::max(distance, least) / width, rise > 0. ? depth_of_interval / rise : HUGE_VAL);
    const bool is_easy = !plane && distance > far * size && rise < depth_of_interval / 2.;
    rule[d] = graded_rule(gauss[is_easy ? 0 : 1], focus[d], finest,
                          pencil == n_parts.end() ? 1. : 1. / std::max(1, pencil->second[d]));
  }
  return rule;
}

/// The light that passes a gap is a pencil, which may fall between the points of a wider cell. So
/// three rays fan out from the gap as it does, and cut the cells on their way into parts across it.
void PointQuadrature::find_pencils()
{
  // The edges are sharp, so with three points in each part, a pencil is right to a few per cent.
  constexpr double parts_of_pencil = 8.;
  const double most_parts = problem.dim == 2 ? 2000. : 100.;
  for (const Gap &gap : find_gaps(tracer.mesh, problem.media[tracer.group]))
    for (const Image &source : flux.images) {
      const double r = distance_between(source.position, gap.middle);
      if (r < gap.width || flux.depth_to(source, gap.middle) > dark)
        continue;
      for (const double side : {-0.5, 0., 0.5}) {
        Position way = gap.middle;
        way[gap.axis] += side * gap.width;
        const double size = distance_between(source.position, way);
        for (int d = 0; d < problem.dim; ++d)
          way[d] = (way[d] - source.position[d]) / size;
        tracer.trace(gap.middle, way, [&](const Stretch &stretch) {
          const int cell = tracer.mesh.own_cell(stretch.leaf);
          const double width = gap.width * (1. + stretch.from / r);
          if (cell >= 0 && problem.grid.width(cell, gap.axis) > width / 2.) {
            int &count = n_parts[cell][gap.axis];
            count = std::max(
              count, static_cast<int>(std::min(
                       most_parts, parts_of_pencil * problem.grid.width(cell, gap.axis) / width)));
          }
          return true;
        });
      }
    }
}

void PointQuadrature::visit(const int cell, const std::optional<Plane> &plane,
                            const Visitor &use) const
{
  for (const Image &source : flux.images) {
    const std::array<GaussRule, 3> rule = rule_for(source, cell, plane);
    for (int k = 0; k < length(rule[2].points); ++k)
      for (int j = 0; j < length(rule[1].points); ++j)
        for (int i = 0; i < length(rule[0].points); ++i)
          use(source, {rule[0].points[i], rule[1].points[j], rule[2].points[k]},
              rule[0].weights[i] * rule[1].weights[j] * rule[2].weights[k]);
  }
}
} // namespace ranksweep::internal
