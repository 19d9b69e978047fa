#pragma once

#include <array>
#include <cstdint>
#include <vector>

// What the flat arrays of the solver take from the triangulation.
namespace ranksweep::internal
{
/// A position along each axis, in cells. Those beyond the dimension are zero.
using CellIndex = std::array<int, 3>;

/// Where a cell is. The *base* mesh is the one that the planes and the counts of a problem give.
struct CellPlace {
  CellIndex base;   ///< The base cell that holds it.
  int level;        ///< How often that was halved to give it.
  CellIndex offset; ///< Its position among the 2^level parts of the base cell.
};

/// The most halvings of a base cell. With those of the coarse mesh, they are as deep as p4est goes.
constexpr int max_level(const int dim)
{
  return dim == 3 ? 12 : 20;
}

/// A cell across a face, or across a part of it.
struct Neighbor {
  enum Size { same, coarser, finer };

  int cell;
  Size size = same; ///< Of its face. In 1D all faces are the same.

  /// Which part of the larger face the smaller is. Bit b is set if it is the upper half along the
  /// b-th of the other axes.
  int subface = 0;
};

/// The cells that one rank knows. Its own come first, in the order of their degrees of freedom;
/// that is the lexicographic order of the base cells, with x fastest, and Z-order within each. Then
/// come the ghosts: the cells of other ranks that touch them.
struct CellList {
  static constexpr int boundary = -1;

  /// The entry of `neighbors` for the face whose neighbours begin at `first` in `hanging`. The map
  /// is its own inverse.
  static constexpr int hanging_code(const int first) { return -2 - first; }

  int n_owned = 0;
  std::vector<CellPlace> places;

  /// For each own cell and face: the neighbour with the same face, `boundary`, or a hanging code.
  std::vector<int> neighbors;

  /// The same, but with the neighbours across periodic faces. Empty if there are none.
  std::vector<int> wrapped_neighbors;

  /// For each hanging face, its one coarser neighbour or its 2^(dim-1) finer ones.
  std::vector<Neighbor> hanging;

  /// The DoFHandler numbers the cells rank by rank. These are the numbers of the first own cell and
  /// of the ghosts.
  std::int64_t first_number = 0;
  std::vector<std::int64_t> ghost_numbers;
  std::vector<int> ghost_owners;
};

/// The continuous multilinear space on the own cells. A *node* is a corner of one of them, or a
/// vertex that a hanging corner depends on.
struct VertexSpace {
  /// A node's share in the value at a hanging node.
  struct Constraint {
    int hanging, node;
    double weight;
  };

  std::int64_t n_global_nodes = 0;
  std::vector<std::int64_t> numbers;   ///< Of the nodes, the same on all ranks.
  std::vector<int> corners;            ///< The nodes of each cell, with x fastest.
  std::vector<Constraint> constraints; ///< By increasing hanging node.
};
} // namespace ranksweep::internal
