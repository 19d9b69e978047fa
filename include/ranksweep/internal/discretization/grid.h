#pragma once

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/discretization/ghost_exchange.h>
#include <ranksweep/internal/discretization/links.h>
#include <ranksweep/internal/discretization/mesh.h>

#include <cmath>

namespace ranksweep::internal
{
/// This rank's part of the mesh, in flat arrays: the cells of CellList with their geometry. All are
/// boxes. Face 2d is the lower one on axis d, and face 2d + 1 the upper.
///
/// Its own links end at every face of the box, as a sweep does. Those of `wrapped` go on through
/// periodic faces.
class Grid : public Links
{
public:
  static constexpr int boundary = CellList::boundary;

  /// Collective. The mesh must outlive the grid.
  Grid(const Model &model, const Mesh &mesh, const Communicator &communicator);

  int n_cells() const { return cells->n_owned; }
  int n_ghosts() const { return length(cells->ghost_owners); }
  std::int64_t n_global_cells() const { return n_all_cells; }
  int n_base_cells(const int axis) const { return length(widths[axis]); }

  /// Whether any cell, on any rank, is smaller than its base cell.
  bool is_refined() const { return has_levels; }

  const CellPlace &place(const int cell) const { return cells->places[cell]; }

  /// The position of an own cell in the order of CellList if one rank had them all. Files and
  /// sketches use it, as it does not depend on the number of ranks.
  std::int64_t global_number(const int cell) const
  {
    return has_levels ? global_numbers[cell] : base_number(place(cell).base);
  }

  /// The number that the DoFHandler gives an own cell or a ghost.
  std::int64_t handler_number(const int cell) const
  {
    return cell < n_cells() ? cells->first_number + cell : cells->ghost_numbers[cell - n_cells()];
  }

  /// The position of a cell's lower corner along the Z-order curve through its base cell.
  std::uint64_t z_order(const CellPlace &place) const;

  /// The own cell that holds a place of the finest level, or `boundary` if there is none.
  int find(const CellPlace &place) const;

  bool is_owned(const int cell) const { return cell >= 0 && cell < n_cells(); }
  int owner(const int cell) const
  {
    return cell < n_cells() ? communicator.rank() : cells->ghost_owners[cell - n_cells()];
  }

  /// The own cells on one face of the box, in order.
  const std::vector<int> &boundary_cells(const int face) const { return cells_on_face[face]; }

  /// The faces of the base cells along an axis.
  const std::vector<double> &edges(const int axis) const { return axis_edges[axis]; }
  double extent(const int axis) const { return edges(axis).back() - edges(axis).front(); }
  double diameter() const;
  double total_volume() const
  {
    return domain.girth(edges(0).front(), edges(0).back()) * extent(0) * extent(1) * extent(2);
  }

  /// It is 1 beyond the dimension.
  double width(const int cell, const int axis) const
  {
    const double base = widths[axis][place(cell).base[axis]];
    return has_levels && axis < dim ? base / (1 << place(cell).level) : base;
  }
  double largest_width(const int cell) const
  {
    return std::max({width(cell, 0), width(cell, dim / 2), width(cell, dim - 1)});
  }

  /// Volumes and areas are the true ones, but for this, which is in the plane of the coordinates.
  double box_volume(const int cell) const
  {
    return width(cell, 0) * width(cell, 1) * width(cell, 2);
  }
  double volume(const int cell) const { return rings[ring(cell)].girth * box_volume(cell); }
  double face_area(const int cell, const int face) const
  {
    return (face < 2 && domain.is_round() ? domain.girth(face_coordinate(cell, face))
                                          : rings[ring(cell)].girth) *
           box_volume(cell) / width(cell, face / 2);
  }

  /// A *ring* is all cells between the same two radii. In a straight box all cells count as one.
  struct Ring {
    double girth = 1.; ///< See Domain::girth().
    double start = 0.; ///< The inner radius over the width.
    int half = -1;     ///< Which half of a coarser ring it is, if any.
  };
  int ring(const int cell) const { return ring_numbers.empty() ? 0 : ring_numbers[cell]; }
  const std::vector<Ring> &all_rings() const { return rings; }
  const int *rings_of_cells() const { return ring_numbers.data(); }

  /// The coordinate of a cell's lower or upper face. Touching cells agree on it to the last bit.
  double face_coordinate(int cell, int face) const;

  /// The point of a cell with the given coordinates in the unit cube.
  Position position(int cell, const Position &unit) const;
  void positions(int cell, const std::vector<Position> &units, std::vector<Position> &result) const;
  Position center(const int cell) const { return position(cell, {0.5, 0.5, 0.5}); }

  /// Whether the halves of a cell would be within the levels and above round-off.
  bool can_refine(int cell) const;

  /// From `block` values for each own cell, those of the ghosts. Collective.
  std::vector<double> ghost_values(const double *values, const int block) const
  {
    return ghosts.values(values, block);
  }

  const Domain domain;
  const Links wrapped;
  const Communicator communicator;
  const Mesh &mesh;

private:
  std::int64_t base_number(const CellIndex &base) const
  {
    return base[0] + n_base_cells(0) * (base[1] + std::int64_t{n_base_cells(1)} * base[2]);
  }
  void find_global_numbers();
  void find_rings();

  const std::shared_ptr<const CellList> cells;
  const std::int64_t n_all_cells;
  const bool has_levels;
  GhostExchange ghosts;
  std::array<std::vector<double>, 3> axis_edges, widths;
  std::array<std::vector<int>, 6> cells_on_face;
  std::vector<std::int64_t> global_numbers;
  std::vector<Ring> rings;
  std::vector<int> ring_numbers; ///< For the own cells and the ghosts.
};

/// Whether the directions of an octant run backward along an axis.
constexpr bool is_backward(const int octant, const int axis)
{
  return (octant >> axis & 1) != 0;
}

/// The face of a cell, or of the box, through which the directions of an octant come in.
constexpr int entry_face(const int octant, const int axis)
{
  return 2 * axis + (octant >> axis & 1);
}

constexpr int exit_face(const int octant, const int axis)
{
  return entry_face(octant, axis) ^ 1;
}
} // namespace ranksweep::internal
