#pragma once

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/discretization/partition.h>
#include <ranksweep/internal/problem/model.h>

#include <cstdint>

namespace ranksweep::internal
{
/// This rank's part of the Cartesian mesh, in flat arrays.
///
/// Its own cells come first, in lexicographic order with x fastest. Then come the ghosts: other
/// ranks' cells that share a face with one of its own. Face 2d is the lower one on axis d, and face
/// 2d + 1 the upper.
class Grid
{
public:
  static constexpr int boundary = -1;

  Grid(const Model &model, const Communicator &communicator);

  int n_cells() const { return n_owned; }
  int n_ghosts() const { return length(indices) - n_owned; }
  int n_global_cells(const int axis) const { return length(widths[axis]); }
  std::int64_t n_global_cells() const;

  const CellIndex &index(const int cell) const { return indices[cell]; }
  std::int64_t global_number(const int cell) const { return number(indices[cell]); }

  /// The own cell with this index, or `boundary` if there is none.
  int find(const CellIndex &index) const;

  /// An own cell, a ghost, or `boundary`.
  int neighbor(const int cell, const int face) const
  {
    return neighbors[std::size_t{2} * dim * cell + face];
  }
  bool is_owned(const int cell) const { return cell >= 0 && cell < n_owned; }
  int owner(const int cell) const
  {
    return cell < n_owned ? communicator.rank() : ghost_owners[cell - n_owned];
  }

  /// The own cells on one face of the box, in order.
  const std::vector<int> &boundary_cells(const int face) const { return cells_on_face[face]; }

  const std::vector<double> &edges(const int axis) const { return axis_edges[axis]; }
  double width(const int cell, const int axis) const { return widths[axis][indices[cell][axis]]; }
  double volume(const int cell) const { return width(cell, 0) * width(cell, 1) * width(cell, 2); }
  double area(const int cell, const int axis) const { return volume(cell) / width(cell, axis); }

  /// The point of a cell with the given coordinates in the unit cube.
  Position position(int cell, const Position &unit) const;
  Position center(const int cell) const { return position(cell, {0.5, 0.5, 0.5}); }

  /// From `block` values for each own cell, those of the ghosts. Collective.
  std::vector<double> ghost_values(const double *values, int block) const;

  const int dim;
  const Communicator communicator;

private:
  std::int64_t number(const CellIndex &index) const;
  void find_own_cells(const Partition &partition);
  void find_neighbors(const Partition &partition);

  /// What is exchanged with one other rank.
  struct Link {
    std::vector<int> sent_cells;
    int first_ghost = 0, n_ghosts = 0;
  };

  std::array<std::vector<double>, 3> axis_edges, widths;
  int n_owned = 0;
  std::vector<CellIndex> indices;
  std::vector<int> neighbors, ghost_owners;
  std::array<std::vector<int>, 6> cells_on_face;
  std::map<int, Link> links;
};
} // namespace ranksweep::internal
