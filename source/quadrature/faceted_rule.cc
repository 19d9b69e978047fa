#include <ranksweep/internal/quadrature/faceted_rule.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/quadrature/crossings.h>

namespace ranksweep::internal
{
namespace
{
/// A rule ends near so many points, which take 200 MB. The rest of the box is then only sampled.
constexpr std::size_t most_faceted_points = 4'000'000;

/// Up to so many walls, any order of the cuts is about as good as the best.
constexpr int few_walls = 3;

/// Beside a facet, a curved outline is taken for a plane. The box must be so small that this
/// misplaces less than the first share of a cell, and the second of a layer between two outlines.
constexpr double misplaced_of_cell = 1e-3, misplaced_of_layer = 0.02;

/// But each halving doubles the work, so there are at most this many.
constexpr int most_facet_halvings = 7;

using Walls = std::vector<Wall>;

/// A flat axis keeps its scale.
double unit_of(const Box &box, const int axis)
{
  return box.width(axis) > 0. ? box.width(axis) : 1.;
}

/// The plane that fits an outline best, and how far its level departs from that, in widths.
std::pair<CuttingPlane, double> fit_plane(const Outline &outline, const Box &box)
{
  const auto level = [&](const Corner &unit) {
    Coordinates x = box.lower;
    for (int d = 0; d < 3; ++d)
      x[d] += unit[d] * box.width(d);
    return outline.level(x);
  };
  // The eight Gauss points give the linear part of a quadratic level exactly.
  const double reach = 0.5 / std::sqrt(3.);
  const Corner centre = Corner::Constant(0.5);
  const auto signs = [](const int c) {
    return Corner(c & 1 ? 1. : -1., c & 2 ? 1. : -1., c & 4 ? 1. : -1.);
  };
  double mean = 0., departure = 0.;
  Corner gradient = Corner::Zero();
  for (int c = 0; c < 8; ++c) {
    const double value = level(centre + reach * signs(c));
    mean += value / 8.;
    gradient += value / (8. * reach) * signs(c);
  }
  for (int d = 0; d < 3; ++d)
    gradient[d] = box.width(d) > 0. ? gradient[d] : 0.;
  for (int c = 0; c < 8; ++c)
    departure +=
      std::abs(level(centre + 0.5 * signs(c)) - mean - 0.5 * gradient.dot(signs(c))) / 8.;
  const double slope = gradient.norm();
  return {{gradient / slope, (gradient.dot(centre) - mean) / slope}, departure / slope};
}

/// Planes nearer to each other than round-off are of one outline, and have no layer between them.
double allowed_bend(const CuttingPlane &plane, const Walls &others, const int n_halvings)
{
  constexpr double round_off = 1e-9;
  const Corner centre = Corner::Constant(0.5);
  double bend = std::ldexp(misplaced_of_cell,
                           2 * n_halvings); // The share of a part falls as its width squared.
  for (const Wall &other : others) {
    const double sign = std::copysign(1., plane.normal.dot(other.plane.normal)),
                 gap = std::abs(plane.height(centre) - sign * other.plane.height(centre)) +
                       (plane.normal - sign * other.plane.normal).lpNorm<1>() / 2.;
    bend = gap > round_off ? std::min(bend, std::max(misplaced_of_layer * gap, round_off)) : bend;
  }
  return bend;
}

/// A wall that fills its plane all through the cube.
Wall whole_wall(const CuttingPlane &plane)
{
  const Corner centre = Corner::Constant(0.5), u = plane.normal.unitOrthogonal(),
               v = plane.normal.cross(u), foot = centre - plane.height(centre) * plane.normal;
  return {plane, {foot - u - v, foot + u - v, foot + u + v, foot - u + v}};
}

/// Parts the cube until no wall stands inside a piece: a binary space partition.
class Partition
{
public:
  Partition(const Box &box, const int degree)
    : is_flat{box.width(0) == 0., box.width(1) == 0., box.width(2) == 0.}, degree(degree)
  {
  }

  void add(Polytope piece, Walls walls)
  {
    // The side with more walls goes on in this loop, so the recursion stays shallow.
    while (!walls.empty() && !is_full()) {
      const CuttingPlane plane = choose_plane(walls);
      std::array<Walls, 2> parted = share_out(walls, plane);
      const auto [has_below, has_above] = piece.sides_of(plane);
      const int later = has_below && has_above ? (parted[1].size() > parted[0].size() ? 1 : 0)
                        : has_above            ? 1
                                               : 0;
      if (has_below && has_above) {
        std::array<Polytope, 2> halves = piece.split(plane);
        add(std::move(halves[1 - later]), std::move(parted[1 - later]));
        piece = std::move(halves[later]);
      }
      walls = std::move(parted[later]);
    }
    add_piece(piece, walls.empty());
  }

  bool is_full() const { return points.size() > most_faceted_points; }

  std::vector<WeightedPoint> points;

private:
  /// The heaviest point goes first. It lies well inside, and so tells the zone of the others.
  void add_piece(const Polytope &piece, const bool is_whole)
  {
    const auto n_earlier = static_cast<std::ptrdiff_t>(points.size());
    piece.add_rule(degree, is_flat, points);
    const auto first = points.begin() + n_earlier;
    if (first == points.end() || !is_whole)
      return;
    std::iter_swap(first, std::max_element(first, points.end(), [](const auto &a, const auto &b) {
                     return a.weight < b.weight;
                   }));
    std::for_each(first + 1, points.end(), [](WeightedPoint &point) { point.is_like_last = true; });
  }

  /// The walls below and above a plane. Those that lie in it are done with.
  static std::array<Walls, 2> share_out(const Walls &walls, const CuttingPlane &plane)
  {
    std::array<Walls, 2> parted;
    for (const Wall &wall : walls) {
      const std::array<bool, 2> sides = sides_of(wall, plane);
      for (int side = 0; side < 2; ++side)
        if (sides[side])
          parted[side].push_back(
            {wall.plane, sides[1 - side] ? plane.clip(wall.polygon, side) : wall.polygon});
    }
    return parted;
  }

  static std::array<bool, 2> sides_of(const Wall &wall, const CuttingPlane &plane)
  {
    const bool is_own = wall.plane.normal == plane.normal && wall.plane.offset == plane.offset;
    return is_own ? std::array<bool, 2>{} : plane.sides_of(wall.polygon);
  }

  /// Walls of a convex surface all lie on one side of each other, so their own planes would take
  /// one away at a time. A plane across an axis, through their median, halves them.
  CuttingPlane choose_plane(const Walls &walls) const
  {
    const int n = length(walls);
    CuttingPlane best = walls[n / 2].plane;
    if (n <= few_walls)
      return best;
    const auto work_left = [&](const CuttingPlane &plane) {
      Eigen::Vector2d counts = Eigen::Vector2d::Zero();
      for (const Wall &wall : walls) {
        const auto [is_below, is_above] = sides_of(wall, plane);
        counts += Eigen::Vector2d(is_below, is_above);
      }
      return counts.squaredNorm();
    };
    double least = work_left(best);
    std::vector<double> places;
    for (int d = 0; d < 3; ++d) {
      if (is_flat[d])
        continue;
      places.clear();
      for (const Wall &wall : walls)
        for (const Corner &corner : wall.polygon)
          places.push_back(corner[d]);
      const auto median = places.begin() + length(places) / 2;
      std::nth_element(places.begin(), median, places.end());
      const CuttingPlane across{Corner::Unit(d), *median};
      if (const double work = work_left(across); work < std::min(least, 1. * n * n)) {
        least = work;
        best = across;
      }
    }
    return best;
  }

  const std::array<bool, 3> is_flat;
  const int degree;
};
} // namespace

std::optional<Wall> wall_of(const Solid::Triangle &facet, const int dim, const Box &inner,
                            const Box &box)
{
  Polygon polygon(dim);
  for (int c = 0; c < dim; ++c)
    for (int d = 0; d < 3; ++d)
      polygon[c][d] = (facet[c][d] - box.lower[d]) / unit_of(box, d);
  const Corner first = polygon[0];
  Corner normal =
    (polygon[1] - first).cross(dim == 2 ? Corner::UnitZ() : Corner(polygon[2] - first));
  for (int d = 0; d < dim; ++d) {
    const auto across = [&](const double place) {
      return CuttingPlane{Corner::Unit(d), (place - box.lower[d]) / unit_of(box, d)};
    };
    polygon = across(inner.upper[d]).clip(across(inner.lower[d]).clip(polygon, 1), 0);
    normal[d] = box.width(d) > 0. ? normal[d] : 0.;
  }
  if (polygon.empty() || !(normal.norm() > 0.))
    return std::nullopt;
  normal.normalize();
  const double offset = normal.dot(polygon[0]);
  return Wall{{normal, offset}, std::move(polygon)};
}

std::optional<std::vector<WeightedPoint>> faceted_rule(const std::vector<const Field *> &conditions,
                                                       const std::vector<const Field *> &values,
                                                       const Box &box, const int degree,
                                                       const int n_halvings, bool &has_given_up)
{
  Walls walls;
  for (const auto &[fields, role] :
       {std::pair(&conditions, Role::condition), std::pair(&values, Role::value)})
    for (const Field *field : *fields) {
      if (!field->outlines)
        continue;
      const auto outlines = field->outlines(interior(box), role);
      has_given_up = has_given_up || !outlines;
      for (const Outline &outline : outlines.value_or(std::vector<Outline>())) {
        const auto [plane, bend] = fit_plane(outline, box);
        if (!(bend <= allowed_bend(plane, walls, n_halvings)) && n_halvings < most_facet_halvings)
          return std::nullopt;
        if (std::isfinite(bend))
          walls.push_back(whole_wall(plane));
      }
    }
  for (const Field *field : conditions)
    if (const Solid *solid = field->solid.get())
      for (const Solid::Triangle &facet : solid->facets_in(box))
        if (std::optional<Wall> wall = wall_of(facet, solid->dim, solid->inside(box), box))
          walls.push_back(std::move(*wall));

  Partition partition(box, degree);
  partition.add(Polytope(), std::move(walls));
  has_given_up = has_given_up || partition.is_full();
  return std::move(partition.points);
}
} // namespace ranksweep::internal
