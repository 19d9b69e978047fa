#pragma once

#include <ranksweep/internal/acceleration/axis_products.h>
#include <ranksweep/internal/acceleration/penalty_blocks.h>

namespace ranksweep::internal
{
/// Products with the interior penalty matrix A, and block Gauss-Seidel passes on it. All are
/// collective.
class PenaltyMatrix : public PenaltyBlocks
{
public:
  using PenaltyBlocks::PenaltyBlocks;

  /// y = A x.
  void apply(const double *x, double *y) const;

  /// A forward pass on A x = b from zero; then b - A x. Each thread of each rank passes over its
  /// own range of cells, and takes the others' values as they were before.
  void presmooth(const double *b, double *x, double *residual) const;

  /// A backward pass from `start`, which must not be x. But b may be.
  void postsmooth(const double *b, const double *start, double *x) const;

  const AxisKernels kernels = axis_kernels(space.dim, space.line.n);
};
} // namespace ranksweep::internal
