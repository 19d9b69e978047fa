// From the elements of a file to the facets round some of them.
#include <ranksweep/internal/data/part_formats.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/data/surface_shells.h>
#include <ranksweep/internal/problem/model.h>

#include <Eigen/Geometry>

namespace ranksweep::internal
{
namespace
{
/// A side of an element, by its nodes in turn. Those of two elements are equal if they are shared.
struct Side {
  /// It begins at its lowest node, and goes on to the lower neighbour of that.
  Side(const PartFile::Element &element, const std::vector<int> &corners) : n_nodes(length(corners))
  {
    for (int c = 0; c < n_nodes; ++c)
      nodes[c] = element.nodes[corners[c]];
    const auto end = nodes.begin() + n_nodes, lowest = std::min_element(nodes.begin(), end);
    turns = n_nodes == 2 && lowest != nodes.begin() ? -1 : 1;
    std::rotate(nodes.begin(), lowest, end);
    if (nodes[1] > nodes[n_nodes - 1]) {
      std::swap(nodes[1], nodes[n_nodes - 1]);
      turns = -1;
    }
  }

  std::array<int, 4> nodes = {-1, -1, -1, -1};
  int n_nodes;
  int turns; ///< 1 if the element goes round it this way, and -1 if the other way.
};

/// The corners of the sides of an element, all of which turn the same way.
const std::vector<std::vector<int>> &sides_of(const PartFile::Element &element,
                                              const bool is_volume)
{
  static const std::vector<std::vector<int>> triangle = {{0, 1}, {1, 2}, {2, 0}},
                                             quadrilateral = {{0, 1}, {1, 3}, {3, 2}, {2, 0}},
                                             tetrahedron = {{0, 2, 1},
                                                            {0, 1, 3},
                                                            {1, 2, 3},
                                                            {2, 0, 3}},
                                             hexahedron = {{0, 2, 3, 1}, {4, 5, 7, 6},
                                                           {0, 1, 5, 4}, {2, 6, 7, 3},
                                                           {0, 4, 6, 2}, {1, 3, 7, 5}};
  if (is_volume)
    return element.n_nodes == 4 ? tetrahedron : hexahedron;
  return element.n_nodes == 3 ? triangle : quadrilateral;
}

/// A side with four corners need not be flat. Four triangles round its centre enclose the volume
/// that the bilinear surface does.
template <typename Use>
void for_each_facet(const std::vector<Position> &nodes, const Side &side, const Use &use)
{
  const auto corner = [&](const int c) { return nodes[side.nodes[c]]; };
  if (side.n_nodes < 4)
    return use(Solid::Triangle{corner(0), corner(1), corner(side.n_nodes - 1)});
  Position centre = {};
  for (int d = 0; d < 3; ++d)
    centre[d] = ((corner(0)[d] + corner(2)[d]) + (corner(1)[d] + corner(3)[d])) / 4.;
  for (int c = 0; c < 4; ++c)
    use(Solid::Triangle{corner(c), corner((c + 1) % 4), centre});
}

/// Appends the sides of an element. Those of one that fills space are turned to face outwards.
void add_sides(const PartFile &file, const PartFile::Element &element, std::vector<Side> &sides)
{
  const auto from_first = [&](const Position &x) -> Eigen::Vector3d {
    return Eigen::Vector3d(x.data()) - Eigen::Vector3d(file.nodes[element.nodes[0]].data());
  };
  const std::size_t first = sides.size();
  double volume = 0.;
  for (const std::vector<int> &corners : sides_of(element, file.dim == 3 && !file.is_surface)) {
    const Side &side = sides.emplace_back(element, corners);
    for_each_facet(file.nodes, side, [&](const Solid::Triangle &x) {
      volume += side.turns * from_first(x[0])
                               .cross(from_first(x[1]))
                               .dot(file.dim == 2 ? Eigen::Vector3d::UnitZ() : from_first(x[2]));
    });
  }
  for (std::size_t i = first; i < sides.size() && volume < 0. && !file.is_surface; ++i)
    sides[i].turns = -sides[i].turns;
}

/// The sides that do not cancel: those of two elements turn opposite ways.
std::vector<Side> boundary_of(const PartFile &file, const std::vector<PartFile::Element> &elements)
{
  std::vector<Side> all, left;
  for (const PartFile::Element &element : elements)
    add_sides(file, element, all);
  std::sort(all.begin(), all.end(), [](const Side &a, const Side &b) { return a.nodes < b.nodes; });
  for (const Side &side : all)
    if (left.empty() || left.back().nodes != side.nodes)
      left.push_back(side);
    else if ((left.back().turns += side.turns) == 0)
      left.pop_back();
  const auto is_point = [](const Side &side) {
    return side.n_nodes == 2 && side.nodes[0] == side.nodes[1];
  };
  left.erase(std::remove_if(left.begin(), left.end(), is_point), left.end());
  return left;
}

/// A name as it is written comes first, then a number, and then a name in any letter case.
std::set<int> groups_of_tag(const PartFile &file, const std::string &wanted)
{
  std::array<std::set<int>, 3> found;
  for (const PartFile::Tag &tag : file.tags) {
    const std::array matches = {tag.name == wanted, tag.number == wanted,
                                folded(tag.name) == folded(wanted)};
    for (std::size_t i = 0; i < found.size() && !wanted.empty(); ++i)
      if (matches[i])
        found[i].insert(tag.groups.begin(), tag.groups.end());
  }
  return !found[0].empty() ? found[0] : !found[1].empty() ? found[1] : found[2];
}

[[noreturn]] void refuse_tag(const PartFile &file, const std::string &wanted)
{
  std::vector<std::string> known;
  known.reserve(file.tags.size());
  for (const PartFile::Tag &tag : file.tags)
    known.push_back(tag.name.empty() ? tag.number : tag.name + " (" + tag.number + ")");
  throw InputError("Tag",
                   text(file.path, " has no tag ", in_quotes(wanted), " in ", file.dim, "D. ",
                        known.empty() ? "It has none, so only an empty Tag will do. Gmsh drops "
                                        "them from format 2.2 with -save_all."
                                      : "Its tags are: " + joined(known, ", ") + "."));
}

std::vector<PartFile::Element> elements_with(const PartFile &file, std::string tags)
{
  if (tags.empty())
    return file.elements;
  replace_all(tags, "\"", "");
  std::set<int> groups = groups_of_tag(file, tags);
  for (const std::string &tag : groups.empty() ? split(tags, ',') : std::vector<std::string>()) {
    const std::set<int> own = groups_of_tag(file, tag);
    if (own.empty())
      refuse_tag(file, tag);
    groups.insert(own.begin(), own.end());
  }
  std::vector<PartFile::Element> elements;
  std::copy_if(file.elements.begin(), file.elements.end(), std::back_inserter(elements),
               [&](const PartFile::Element &element) { return groups.count(element.group) > 0; });
  return elements;
}
} // namespace

std::shared_ptr<const Solid> make_solid(const PartFile &file, const std::string &tags,
                                        const double scale)
{
  std::vector<PartFile::Element> elements = elements_with(file, tags);
  std::vector<Side> sides = boundary_of(file, elements);
  const bool is_oriented = !file.is_surface || sides.empty();
  if (file.is_surface) {
    for (const Side &edge : sides)
      if (edge.turns % 2 != 0)
        throw InputError(
          "",
          text(file.path, ": the surface is open at the edge from ",
               describe(file.nodes[edge.nodes[0]], 3), " to ",
               describe(file.nodes[edge.nodes[1]], 3),
               ". Close it, and remove any inner wall, so that two triangles meet at each edge."));
    if (is_oriented)
      turn_shells(file.nodes, elements);
    sides.clear();
    for (const PartFile::Element &triangle : elements)
      sides.emplace_back(triangle, std::vector{0, 1, 2});
  }

  constexpr double farthest = 1e30; // As for the mesh.
  std::vector<Solid::Facet> facets;
  for (const Side &side : sides)
    for_each_facet(file.nodes, side, [&](Solid::Triangle corners) {
      for (Position &corner : corners)
        for (double &x : corner)
          if (!(std::abs(x *= scale) <= farthest))
            throw InputError("", text(file.path, ": a node has the coordinate ", x,
                                      ". Keep them below ", farthest, "."));
      facets.push_back({corners, side.turns});
    });
  if (facets.empty())
    throw InputError(
      "", file.path +
            ": there is no element with a volume in it. If Gmsh made it, give the .msh file.");
  return std::make_shared<const Solid>(file.dim, std::move(facets), is_oriented, file.precision);
}
} // namespace ranksweep::internal
