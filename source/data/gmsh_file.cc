#include <ranksweep/internal/data/gmsh_sections.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>

namespace ranksweep::internal
{
namespace
{
/// It takes the cells that GridIn has read, and builds no mesh of them. That would take longer than
/// all the rest, and would refuse elements that overlap.
template <int dim>
class CellCollector final : public dealii::Triangulation<dim, 3>
{
public:
  explicit CellCollector(PartFile &parts) : parts(parts) {}

  using dealii::Triangulation<dim, 3>::create_triangulation;
  void create_triangulation(const std::vector<dealii::Point<3>> &vertices,
                            const std::vector<dealii::CellData<dim>> &cells,
                            const dealii::SubCellData & /*faces*/) override
  {
    for (const dealii::Point<3> &vertex : vertices)
      parts.nodes.push_back({vertex[0], vertex[1], vertex[2]});
    for (const dealii::CellData<dim> &cell : cells) {
      parts.elements.push_back({static_cast<int>(cell.material_id), length(cell.vertices), {}});
      std::copy(cell.vertices.begin(), cell.vertices.end(), parts.elements.back().nodes.begin());
    }
  }

private:
  PartFile &parts;
};

template <int dim>
void read_cells(const std::string &content, PartFile &parts)
{
  CellCollector<dim> collector(parts);
  dealii::GridIn<dim, 3> reader(collector);
  std::istringstream stream(content);
  stream.imbue(std::locale::classic());
  reader.read_msh(stream);
}

/// A 2D mesh may lie at any z, which becomes zero.
void flatten(const DataFile &file, PartFile &parts)
{
  constexpr double flatness = 1e-6;
  const Position first = parts.nodes[parts.elements[0].nodes[0]];
  double width = 0., height = 0.;
  for (const PartFile::Element &element : parts.elements)
    for (int c = 0; c < element.n_nodes; ++c) {
      const Position &x = parts.nodes[element.nodes[c]];
      width = std::max({width, std::abs(x[0] - first[0]), std::abs(x[1] - first[1])});
      height = std::max(height, std::abs(x[2] - first[2]));
    }
  if (height > flatness * width)
    file.fail("$Nodes", "the mesh does not lie in a plane of x and y. Turn it into one.");
  for (Position &node : parts.nodes)
    node[2] = 0.;
}
} // namespace

PartFile read_gmsh(const DataFile &file, const int dim)
{
  GmshSections sections = read_gmsh_sections(file);
  if (sections.dim != dim)
    file.fail("$Elements", text("the mesh is ", sections.dim, "D, but the problem is ", dim,
                                "D. Check Dimension, and mesh with gmsh -", dim,
                                ". If a model has physical groups, Gmsh saves only those."));
  PartFile parts{file.path, dim};
  parts.tags = std::move(sections.tags);
  try {
    (dim == 2 ? read_cells<2> : read_cells<3>)(sections.for_deal_ii, parts);
  } catch (const dealii::ExceptionBase &) {
    file.fail("$Elements", "deal.II finds an element twisted, or cannot orient them all alike. "
                           "Mesh with triangles or tetrahedra.");
  }
  if (dim == 2)
    flatten(file, parts);
  return parts;
}
} // namespace ranksweep::internal
