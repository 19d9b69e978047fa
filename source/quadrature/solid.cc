#include <ranksweep/internal/quadrature/solid.h>

#include <ranksweep/internal/base/checksum.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/quadrature/faceted_rule.h>

#include <deal.II/numerics/rtree.h>

#include <boost/iterator/function_output_iterator.hpp>

namespace ranksweep::internal
{
namespace
{
/// However rough the coordinates are, the layer under a face is at most this share of a box.
constexpr double thickest_layer = 1e-3;

/// A mesher places its nodes to about 1e-12 of a part's size, however many digits it writes.
constexpr double mesher_noise = 1e-10;

using TreePoint = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
using TreeBox = boost::geometry::model::box<TreePoint>;
using PlacedFacet = std::pair<TreeBox, int>;

TreeBox tree_box(const Box &box)
{
  return {{box.lower[0], box.lower[1], box.lower[2]}, {box.upper[0], box.upper[1], box.upper[2]}};
}

Box hull_of(const Solid::Triangle &corners)
{
  Box box;
  for (int d = 0; d < 3; ++d)
    std::tie(box.lower[d], box.upper[d]) =
      std::minmax({corners[0][d], corners[1][d], corners[2][d]});
  return box;
}

/// In the plane of the axes u and u + 1, whether the line from a to b crosses the ray from x along
/// u: 1 if it rises there, -1 if it falls. The answer for b and a is exactly the opposite. So a ray
/// through an edge or a corner meets just one of the facets there, whatever the round-off.
int crossing(const Position &a, const Position &b, const Position &x, const int u)
{
  const int v = u + 1;
  if ((a[v] <= x[v]) == (b[v] <= x[v]))
    return 0;
  const bool rises = a[v] < b[v];
  const Position &low = rises ? a : b, &high = rises ? b : a;
  const double place = low[u] + (x[v] - low[v]) / (high[v] - low[v]) * (high[u] - low[u]);
  return std::clamp(place, std::min(a[u], b[u]), std::max(a[u], b[u])) <= x[u] ? 0 : rises ? 1 : -1;
}

/// The same for a triangle and the ray along the x axis.
int crossing(const Solid::Triangle &corners, const Position &x)
{
  const auto &[a, b, c] = corners;
  const int turn = crossing(a, b, x, 1) + crossing(b, c, x, 1) + crossing(c, a, x, 1);
  if (turn == 0)
    return 0;
  const Corner first(a.data()), normal = (Corner(b.data()) - first).cross(Corner(c.data()) - first);
  const double shift = normal[1] * (x[1] - a[1]) + normal[2] * (x[2] - a[2]),
               place = normal[0] == 0. ? a[0] : a[0] - shift / normal[0];
  const Box hull = hull_of(corners);
  return std::clamp(place, hull.lower[0], hull.upper[0]) > x[0] ? turn : 0;
}
} // namespace

struct Solid::Tree {
  /// Calls `use` with the number of each facet whose hull meets a box.
  template <typename Use>
  void for_each_in(const Box &box, const Use &use) const
  {
    boxes.query(
      boost::geometry::index::intersects(tree_box(box)),
      boost::make_function_output_iterator([&](const PlacedFacet &placed) { use(placed.second); }));
  }

  dealii::RTree<PlacedFacet> boxes;
};

Solid::Solid(const int dim, std::vector<Facet> given, const bool are_oriented,
             const double precision)
  : dim(dim), hull(hull_of(given.at(0).corners)), facets(std::move(given)),
    are_oriented(are_oriented), precision(precision)
{
  std::vector<PlacedFacet> placed;
  for (const Facet &facet : facets) {
    const Box own = hull_of(facet.corners);
    placed.emplace_back(tree_box(own), length(placed));
    for (int d = 0; d < dim; ++d) {
      hull.lower[d] = std::min(hull.lower[d], own.lower[d]);
      hull.upper[d] = std::max(hull.upper[d], own.upper[d]);
      round_off = std::max({round_off, -mesher_noise * own.lower[d], mesher_noise * own.upper[d]});
    }
  }
  tree = std::make_unique<const Tree>(Tree{dealii::pack_rtree(placed)});
}

Solid::~Solid() = default;

bool Solid::contains(const Position &x) const
{
  if (x[0] < hull.lower[0] || x[0] > hull.upper[0])
    return false;
  int winding = 0;
  tree->for_each_in({{x[0], x[1], x[2]}, {hull.upper[0], x[1], x[2]}}, [&](const int number) {
    const auto &[corners, turns] = facets[number];
    winding += turns * (dim == 2 ? crossing(corners[0], corners[1], x, 0) : crossing(corners, x));
  });
  return (are_oriented ? winding : winding % 2) != 0;
}

Box Solid::inside(Box box) const
{
  for (int d = 0; d < dim; ++d) {
    const double thickest = thickest_layer * box.width(d);
    box.lower[d] += std::min(round_off + precision * std::abs(box.lower[d]), thickest);
    box.upper[d] -= std::min(round_off + precision * std::abs(box.upper[d]), thickest);
  }
  return box;
}

bool Solid::cuts(const Box &box) const
{
  const Box inner = inside(box);
  bool is_cut = false;
  tree->for_each_in(inner, [&](const int number) {
    is_cut = is_cut || wall_of(facets[number].corners, dim, inner, box).has_value();
  });
  return is_cut;
}

std::vector<Solid::Triangle> Solid::facets_in(const Box &box) const
{
  std::vector<Triangle> found;
  tree->for_each_in(inside(box),
                    [&](const int number) { found.push_back(facets[number].corners); });
  return found;
}

std::uint32_t Solid::checksum() const
{
  Checksum sum;
  for (const Facet &facet : facets) {
    sum.add(facet.corners);
    sum.add(std::array{facet.turns});
  }
  return sum.value;
}

Field condition_of(const std::string &entry, const std::shared_ptr<const Solid> &solid)
{
  Field field{entry};
  field.solid = solid;
  field.function = [solid](const Position &x, double) { return solid->contains(x) ? 1. : 0.; };
  field.enclose = [solid](const Box &box) {
    if (solid->cuts(box))
      return Enclosure{0., 1., true};
    const double value = solid->contains({box.middle(0), box.middle(1), box.middle(2)}) ? 1. : 0.;
    return Enclosure{value, value};
  };
  return field;
}
} // namespace ranksweep::internal
