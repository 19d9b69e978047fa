#pragma once

#include <ranksweep/internal/base/dense.h>

namespace ranksweep::internal
{
/// Y C ≈ (Y · mixing) · angular, where `angular` has orthonormal rows.
struct Truncation {
  Vector singular_values; ///< Those that are kept.
  Matrix mixing, angular;
};

/// The least matrix rank whose discarded singular values sum to at most `tolerance` times the sum
/// of all. The tolerance is the paper's ε_SVD, and the values must decrease.
int truncated_rank(const Vector &singular_values, double tolerance);

/// Truncates X C for an orthonormal X, as at the end of Section 3.3 of the paper: C ≈ U S Vᵀ gives
/// mixing = U S and angular = Vᵀ, the factors of equation (3.1) with X U as the spatial basis. The
/// tolerance is that of truncated_rank().
Truncation truncate(const Matrix &coefficients, double tolerance);

/// Truncates Y C from the sketch S Y alone. C is block diagonal, with the given blocks.
Truncation truncate_sketched(const Matrix &sketched_snapshots, const std::vector<Matrix> &blocks,
                             double tolerance);

/// Copies the truncation of the first MPI process to all.
void broadcast(const Communicator &communicator, Truncation &truncation);
} // namespace ranksweep::internal
