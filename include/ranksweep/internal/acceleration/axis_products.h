#pragma once

// The dense code of the diffusion solver, for large cells. Its matrices act along one axis of a
// cell's coefficients. Each has n rows, and is given by columns.
namespace ranksweep::internal
{
/// A cell with fewer coefficients does better with whole blocks.
constexpr int least_for_axis_products = 16;

struct AxisProduct {
  int axis;
  const double *matrix, *x;
};

/// The functions for one shape of cell, in the instruction set of this processor.
struct AxisKernels {
  /// Adds `sign` times each of the products to `sum`.
  void (*add)(const AxisProduct *products, int count, double sign, double *sum);

  /// Solves (Σ_d K_d) x = b, where each K_d = Q_d Λ_d Q_dᵀ acts along axis d. `inverse` holds all
  /// the Q_dᵀ, all the Q_d, and then for each coefficient the reciprocal of Σ_d Λ_d. This is the
  /// fast diagonalisation of Lynch, Rice and Thomas.
  void (*solve)(const double *inverse, const double *b, double *x);
};

/// Null for a small cell.
AxisKernels axis_kernels(int dim, int n);
} // namespace ranksweep::internal
