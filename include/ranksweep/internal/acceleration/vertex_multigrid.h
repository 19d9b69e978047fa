#pragma once

#include <ranksweep/internal/acceleration/distributed_algebra.h>
#include <ranksweep/internal/acceleration/vertex_lattice.h>
#include <ranksweep/internal/discretization/cell_list.h>

namespace ranksweep::internal
{
/// One symmetric V-cycle for a matrix on the continuous multilinear space.
///
/// Where the vertices form a lattice, the first levels drop every other plane and interpolate
/// linearly; that costs a fraction of what algebraic levels cost to set up. What is left, or all of
/// a refined mesh, goes to ML. Matrices and vectors are held as in distributed_algebra.h.
class VertexMultigrid : public SparseSolver
{
public:
  /// Collective. `lattice` has no planes if there is none.
  VertexMultigrid(Numbering numbering, SparseRows matrix, VertexLattice lattice);

  void solve(const Vector &b, Vector &x) override { cycle(0, b, x); }

private:
  struct Level {
    SparseRows matrix, prolongation, restriction;
    std::unique_ptr<SharedEntries> shared;
    Vector damping; ///< The factors of a Jacobi step.
    Vector residual, coarse_b, coarse_x;
  };

  void cycle(int level, const Vector &b, Vector &x);

  std::vector<Level> levels;
  std::unique_ptr<SparseSolver> bottom;
};
} // namespace ranksweep::internal
