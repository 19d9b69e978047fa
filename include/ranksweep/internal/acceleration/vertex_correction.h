#pragma once

#include <ranksweep/internal/acceleration/distributed_algebra.h>
#include <ranksweep/internal/acceleration/penalty_blocks.h>

namespace ranksweep::internal
{
/// The coarse level of the preconditioner: multigrid on the continuous multilinear subspace.
class VertexCorrection
{
public:
  /// Collective. The blocks must outlive the correction.
  explicit VertexCorrection(const PenaltyBlocks &blocks);

  /// Adds the correction for a residual to x. Collective.
  void add(const double *residual, double *x);

private:
  SparseRows assemble(int n_nodes) const;
  void restrict_to_nodes(const double *residual);
  void add_to_cells(double *x) const;

  const Space &space;
  const PenaltyBlocks &blocks;
  std::vector<int> corners; ///< The nodes of each cell.

  /// From the values at the nodes that do not hang to those at all. Empty if none hangs.
  SparseRows from_free, to_free;

  std::vector<Vector> sources; ///< At the nodes: one for each thread, summed into the first.
  Vector correction, free_source, free_correction;
  std::unique_ptr<SparseSolver> multigrid;
};
} // namespace ranksweep::internal
