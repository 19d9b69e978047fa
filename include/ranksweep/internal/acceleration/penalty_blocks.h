#pragma once

#include <ranksweep/internal/acceleration/penalty_form.h>

namespace ranksweep::internal
{
/// The coefficient of a cell that has degree 1 along the axes whose bits are set in v, and degree 0
/// along the others.
constexpr int linear_dof(const int n, const int v)
{
  return (v & 1) + (v >> 1 & 1) * n + (v >> 2) * n * n;
}

/// The matrix of the interior penalty form, stored in cell blocks. Cells that are alike, and have
/// like neighbours, share their blocks, which is faster and smaller than a sparse matrix.
class PenaltyBlocks
{
public:
  explicit PenaltyBlocks(const PenaltyForm &form);

  /// Whether a cell's block with itself is kept as a sum of tables along the axes. That is far
  /// smaller for a large cell, and so is its inverse.
  bool is_separable(const int cell) const { return kinds[cell].is_separable; }

  /// That symmetric block, or its tables; and its inverse, or what AxisKernels::solve() takes.
  const double *diagonal(const int cell) const { return &entries[kinds[cell].start]; }
  const double *inverse(const int cell) const { return diagonal(cell) + sizes(cell).diagonal; }

  /// The cell's part of the form on continuous multilinear functions, for which inner faces drop
  /// out: a symmetric matrix with a row a vertex.
  const double *vertex_matrix(const int cell) const { return diagonal(cell) + sizes(cell).both; }

  /// The cell's couplings along the axes, each by columns: one for each face, and then one for each
  /// neighbour across a hanging face.
  const double *couplings(const int cell) const { return vertex_matrix(cell) + vertex_size; }

  /// For each ring, the multilinear hat functions of the unit cube, a column a vertex. Row v is
  /// their coefficient `linear_dof(n, v)`, and all others are zero.
  const std::vector<Matrix> &hats() const { return hat_functions; }

  const Space &space;

private:
  struct Kind {
    std::size_t start : 63;
    bool is_separable : 1;
  };
  struct Sizes {
    Index diagonal, both; ///< Of a cell's block, and of that with its inverse.
  };
  const Sizes &sizes(const int cell) const { return all_sizes[is_separable(cell)]; }

  Kind append(int cell, const PenaltyForm::Rows &rows);
  void append_whole(const PenaltyForm::OwnTerms &terms);
  void append_separable(const PenaltyForm::OwnTerms &terms);
  void append_vertex_matrix(int cell, const PenaltyForm::OwnTerms &terms);
  void append_table(const ReferenceLine::Table &table);

  std::vector<Matrix> hat_functions;
  std::array<Sizes, 2> all_sizes;
  const Index vertex_size;
  std::vector<double> entries;
  std::vector<Kind> kinds;
};
} // namespace ranksweep::internal
