#include <ranksweep/internal/quadrature/polytope.h>

#include <ranksweep/internal/base/lists.h>

#include <cmath>

namespace ranksweep::internal
{
namespace
{
/// A pyramid or a quadrilateral with less than this share of the cube is round-off.
constexpr double least_share = 1e-15;

const GaussRule &rule_with(const int n_points)
{
  constexpr int most_points = 16;
  static const std::vector<GaussRule> rules = [] {
    std::vector<GaussRule> all(1);
    while (length(all) <= most_points)
      all.push_back(gauss_rule(length(all)));
    return all;
  }();
  return rules.at(n_points);
}

/// The corners of a convex polygon in turn, from a list that has them in any order and repeatedly.
Polygon in_turn(const Polygon &corners, const Corner &normal)
{
  Corner centre = Corner::Zero();
  for (const Corner &corner : corners)
    centre += corner / corners.size();
  const Corner u = normal.unitOrthogonal(), v = normal.cross(u);
  std::vector<std::pair<double, int>> angles;
  for (int i = 0; i < length(corners); ++i)
    if (std::find(corners.begin(), corners.end(), corners[i]) == corners.begin() + i)
      angles.emplace_back(std::atan2(v.dot(corners[i] - centre), u.dot(corners[i] - centre)), i);
  std::sort(angles.begin(), angles.end());
  Polygon result;
  for (const auto &[angle, i] : angles)
    result.push_back(corners[i]);
  return result;
}

/// Calls `use(x, area)` for the points of a rule on a polygon, where `area` is along the normal.
/// The polygon is a fan of quadrilaterals, each the bilinear image of a square.
template <typename Use>
void for_each_point(const Polygon &polygon, const GaussRule &rule, const Use &use)
{
  const int n = length(polygon), n_points = length(rule.points);
  for (int i = 1; i + 1 < n; i += 2) {
    const Corner &a = polygon[0], &b = polygon[i], &c = polygon[i + 1],
                 &d = polygon[i + 2 < n ? i + 2 : 0];
    for (int p = 0; p < n_points; ++p) {
      const Corner from = a + rule.points[p] * (b - a), to = d + rule.points[p] * (c - d);
      for (int q = 0; q < n_points; ++q) {
        const Corner along = b - a + rule.points[q] * (c - d - b + a);
        use(Corner(from + rule.points[q] * (to - from)),
            Corner(rule.weights[p] * rule.weights[q] * along.cross(to - from)));
      }
    }
  }
}
} // namespace

std::array<bool, 2> CuttingPlane::sides_of(const Polygon &polygon) const
{
  std::array<bool, 2> sides = {};
  for (const Corner &corner : polygon)
    if (const double above = height(corner); above != 0.)
      sides[above > 0. ? 1 : 0] = true;
  return sides;
}

Polygon CuttingPlane::clip(const Polygon &polygon, const int side) const
{
  Polygon part;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Corner &a = polygon[i], &b = polygon[(i + 1) % polygon.size()];
    const double at_a = height(a), at_b = height(b);
    if (side == 0 ? at_a <= 0. : at_a >= 0.)
      part.push_back(a);
    // This is symmetric in a and b, so the two faces at an edge get the same point.
    if (at_a * at_b < 0.)
      part.push_back(at_a < 0. ? Corner(a + at_a / (at_a - at_b) * (b - a))
                               : Corner(b + at_b / (at_b - at_a) * (a - b)));
  }
  return part;
}

Polytope::Polytope() : faces(6)
{
  for (int face = 0; face < 6; ++face)
    for (const auto &[u, v] : {std::pair(0., 0.), {1., 0.}, {1., 1.}, {0., 1.}}) {
      Corner &corner = faces[face].emplace_back();
      corner[face / 2] = face % 2;
      corner[(face / 2 + 1) % 3] = u;
      corner[(face / 2 + 2) % 3] = v;
    }
}

std::array<bool, 2> Polytope::sides_of(const CuttingPlane &plane) const
{
  std::array<bool, 2> sides = {};
  for (const Polygon &face : faces) {
    const auto [is_below, is_above] = plane.sides_of(face);
    sides = {sides[0] || is_below, sides[1] || is_above};
  }
  return sides;
}

std::array<Polytope, 2> Polytope::split(const CuttingPlane &plane) const
{
  std::array<std::vector<Polygon>, 2> parts;
  Polygon on_plane;
  for (const Polygon &face : faces) {
    const std::array<bool, 2> sides = plane.sides_of(face);
    for (int side = 0; side < 2; ++side)
      if (sides[side])
        for (const Corner &corner : parts[side].emplace_back(plane.clip(face, side)))
          if (side == 0 && plane.height(corner) == 0.)
            on_plane.push_back(corner);
  }
  on_plane = in_turn(on_plane, plane.normal);
  for (std::vector<Polygon> &part : parts)
    part.push_back(on_plane);
  return {Polytope(std::move(parts[0])), Polytope(std::move(parts[1]))};
}

void Polytope::add_rule(const int degree, const std::array<bool, 3> &is_flat,
                        std::vector<WeightedPoint> &points) const
{
  const auto add = [&](const Corner &x, const double weight) {
    points.push_back(
      {{is_flat[0] ? 0. : x[0], is_flat[1] ? 0. : x[1], is_flat[2] ? 0. : x[2], 0.}, weight});
  };
  if (const auto flat = std::find(is_flat.begin(), is_flat.end(), true) - is_flat.begin();
      flat < 3) {
    // The polytope is a prism, and its base will do. One more point allows for a radius.
    const CuttingPlane base{Corner::Unit(flat), 0.};
    for (const Polygon &face : faces)
      if (!base.sides_of(face)[1])
        for_each_point(face, rule_with(2 * degree + 2), [&](const Corner &x, const Corner &area) {
          if (area.norm() > least_share * least_share)
            add(x, area.norm());
        });
    return;
  }

  // 3 K + 1 points are exact. On a share w of the cube's width, polynomials vary at most like those
  // of √w times their degree, so the many small pieces under a fine surface need far fewer.
  Eigen::AlignedBox3d hull;
  for (const Polygon &face : faces)
    for (const Corner &corner : face)
      hull.extend(corner);
  const int n_exact = 3 * degree + 1,
            n = std::min(n_exact, 2 + static_cast<int>(n_exact * std::sqrt(hull.sizes().mean())));

  // It is made of pyramids, from one corner to the faces that do not have that corner.
  const Corner &apex = faces[0][0];
  const GaussRule &outward = rule_with(n + 1);
  for (const Polygon &face : faces) {
    if (std::find(face.begin(), face.end(), apex) != face.end())
      continue;
    for_each_point(face, rule_with(n), [&](const Corner &x, const Corner &area) {
      const double size = std::abs(area.dot(x - apex));
      for (int q = 0; q <= n && size > least_share / (n * n); ++q) {
        const double s = outward.points[q];
        add(apex + s * (x - apex), size * s * s * outward.weights[q]);
      }
    });
  }
}
} // namespace ranksweep::internal
