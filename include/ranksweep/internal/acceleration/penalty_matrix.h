#pragma once

#include <ranksweep/internal/discretization/discrete_problem.h>

namespace ranksweep::internal
{
/// The interior penalty matrix in cell blocks. The diffusion coefficient is constant on a cell, so
/// a face couples two cells by one small matrix along its axis. Cells that are alike, and have like
/// neighbours, share their blocks.
class PenaltyMatrix
{
public:
  PenaltyMatrix(const DiscreteProblem &problem, double shift);

  /// y = A x. Collective.
  void apply(const double *x, double *y) const;

  /// A forward block Gauss-Seidel pass on A x = b from zero, within this rank; then b - A x.
  /// Collective.
  void presmooth(const double *b, double *x, double *residual) const;

  /// A backward pass from x. Collective.
  void postsmooth(const double *b, double *x) const;

  /// The cell's part of the form on continuous multilinear functions, for which inner faces drop
  /// out: a symmetric matrix with a row a vertex.
  const double *vertex_matrix(const int cell) const { return blocks(cell) + vertex_offset; }

  /// The coefficients of the multilinear hat functions of the unit cube, a column a vertex.
  const Matrix &hats() const { return hat_functions; }

private:
  void add_class(int cell, double shift);
  const double *blocks(const int cell) const { return &entries[class_of[cell] * class_size]; }

  /// Adds to `sum` `sign` times the products with the neighbours that `pick(neighbour)` gives.
  template <typename CellShape, typename Pick>
  void add_couplings(int cell, double sign, const Pick &pick, double *sum) const;

  const DiscreteProblem &problem;
  const Space &space;
  Matrix hat_functions;
  std::vector<double> coefficients; ///< 1/(3σ_t) on own cells and ghosts.

  /// For each class: its diagonal block, that block's inverse, a coupling a face, a vertex matrix.
  std::vector<double> entries;
  Index inverse_offset, coupling_offset, vertex_offset, class_size;
  std::vector<int> class_of;
};
} // namespace ranksweep::internal
