#pragma once

#include <ranksweep/internal/data/data_file.h>
#include <ranksweep/internal/quadrature/solid.h>

#include <set>

namespace ranksweep::internal
{
/// What a file holds of some parts: the elements that fill them, or the triangles round them.
struct PartFile {
  struct Element {
    int group;   ///< All elements of a group have the same tags.
    int n_nodes; ///< Quadrilaterals and hexahedra have deal.II's order.
    std::array<int, 8> nodes;
  };
  struct Tag {
    std::string number, name; ///< Either may be empty.
    std::set<int> groups;
  };

  std::string path;
  int dim = 3;
  bool is_surface = false;
  double precision = 0.; ///< Of each coordinate, relative to its size.
  std::vector<Position> nodes = {};
  std::vector<Element> elements = {};
  std::vector<Tag> tags = {};
};

/// Gmsh's text formats 2.2 and 4.1, for a problem in two or three dimensions.
PartFile read_gmsh(const DataFile &file, int dim);

/// STL, as text or binary. The names of its solids are the tags.
PartFile read_stl(const DataFile &file);

/// Either of them, by what the file begins with.
PartFile read_parts(const DataFile &file, int dim);

/// What a list of tags covers, or everything if it is empty, with all coordinates times `scale`.
/// The entry of an InputError is "Tag" if that is at fault, and otherwise empty.
std::shared_ptr<const Solid> make_solid(const PartFile &file, const std::string &tags,
                                        double scale);
} // namespace ranksweep::internal
