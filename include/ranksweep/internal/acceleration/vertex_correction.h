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

  const Space &space;
  const PenaltyBlocks &blocks;
  std::vector<int> corners; ///< The nodes of each cell.
  std::vector<double> root_volumes;

  /// From the values at the nodes that do not hang to those at all. Empty if none hangs.
  SparseRows from_free, to_free;

  Vector source, correction, free_source, free_correction;
  std::unique_ptr<SparseSolver> multigrid;
};
} // namespace ranksweep::internal
