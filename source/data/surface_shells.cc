#include <ranksweep/internal/data/surface_shells.h>

#include <ranksweep/internal/base/lists.h>

#include <Eigen/Geometry>
#include <boost/pending/disjoint_sets.hpp>

#include <map>

namespace ranksweep::internal
{
namespace
{
/// Triangles that hang together.
struct Shell {
  bool holds(const Shell &other)
  {
    if (&other == this || !hull.contains(other.hull))
      return false;
    if (!solid)
      solid = std::make_unique<Solid>(3, facets, /*are_oriented=*/true, 0.);
    return std::all_of(other.facets.begin(), other.facets.end(), [&](const Solid::Facet &facet) {
      return solid->contains(facet.corners[0]);
    });
  }

  std::vector<PartFile::Element *> triangles;
  std::vector<Solid::Facet> facets;
  Eigen::AlignedBox3d hull;
  double volume = 0.; ///< Six times it, and negative if the shell faces inwards.
  std::unique_ptr<Solid> solid;
};
} // namespace

void turn_shells(const std::vector<Position> &nodes, std::vector<PartFile::Element> &triangles)
{
  boost::disjoint_sets_with_storage<> joined(nodes.size());
  for (const PartFile::Element &triangle : triangles)
    for (const int c : {1, 2})
      joined.union_set(triangle.nodes[0], triangle.nodes[c]);

  std::map<int, Shell> shells; // By one of their nodes.
  for (PartFile::Element &triangle : triangles) {
    const int root = joined.find_set(triangle.nodes[0]);
    Shell &shell = shells[root];
    Solid::Facet facet{{}, 1};
    Eigen::Matrix3d edges;
    for (int c = 0; c < 3; ++c) {
      const Eigen::Vector3d corner((facet.corners[c] = nodes[triangle.nodes[c]]).data());
      shell.hull.extend(corner);
      edges.col(c) = corner - Eigen::Vector3d(nodes[root].data());
    }
    shell.volume += edges.determinant();
    shell.facets.push_back(facet);
    shell.triangles.push_back(&triangle);
  }

  for (auto &[root, shell] : shells) {
    int n_round = 0, n_of_own_solid = 0;
    for (auto &[other_root, other] : shells)
      if (other.holds(shell)) {
        ++n_round;
        n_of_own_solid += other.triangles[0]->group == shell.triangles[0]->group ? 1 : 0;
      }
    const bool faces_in = shell.volume < 0.,
               is_cavity = n_of_own_solid % 2 == 1 || (faces_in && n_round % 2 == 1);
    for (PartFile::Element *triangle : shell.triangles)
      if (faces_in != is_cavity)
        std::swap(triangle->nodes[1], triangle->nodes[2]);
  }
}
} // namespace ranksweep::internal
