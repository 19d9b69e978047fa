#pragma once

namespace ranksweep::internal
{
/// Solves (Σ_b weights[b][i] blocks[b]) x_i = rhs_i for `count` systems of size n, one in each SIMD
/// lane, by Cholesky factorisation. An unknown whose pivot is lost to round-off is set to zero.
///
/// @param blocks  [entry of the lower triangle, by rows][block]
/// @param weights [system][block]
/// @param x       [system][unknown]: the right-hand sides, replaced by the solutions
void solve_normal_equations(int n, int n_blocks, int count, const double *blocks,
                            const double *weights, double *x);
} // namespace ranksweep::internal
