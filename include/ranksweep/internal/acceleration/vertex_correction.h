#pragma once

#include <ranksweep/internal/acceleration/penalty_matrix.h>
#include <ranksweep/internal/acceleration/sparse_solvers.h>

namespace ranksweep::internal
{
/// The coarse level of the preconditioner: algebraic multigrid on the continuous Q1 subspace.
class VertexCorrection
{
public:
  VertexCorrection(const Space &space, const PenaltyMatrix &matrix);

  /// Adds the correction for a residual to x. Collective.
  void add(const double *residual, double *x);

private:
  /// Numbers the vertices of the own cells, and returns their global numbers.
  std::vector<int> number_vertices();
  SparseRows assemble(const std::vector<int> &global_numbers) const;

  const Space &space;
  const PenaltyMatrix &matrix;
  const int vertices_per_cell;
  std::array<int, 3> strides;
  std::vector<int> vertices; ///< For each cell.
  std::vector<double> root_volumes;
  Vector source, correction;
  std::unique_ptr<SparseSolver> multigrid;
};
} // namespace ranksweep::internal
