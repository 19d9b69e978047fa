#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/low_rank/factors.h>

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

/// A user's rule, or if that is empty the one above.
TruncationRule rule_or_tolerance(const TruncationRule &rule, double tolerance);

// The first MPI process decomposes, and all get its factors. A rule that asks for more singular
// values than there are gets all that are not zero.

/// Truncates X C for an orthonormal X, as at the end of Section 3.3 of the paper: C ≈ U S Vᵀ gives
/// mixing = U S and angular = Vᵀ, the factors of equation (3.1) with X U as the spatial basis.
Truncation truncate(const Communicator &communicator, const Matrix &coefficients,
                    const TruncationRule &rule);

/// Truncates Y C from the sketch S Y alone. C is block diagonal, with the given blocks.
Truncation truncate_sketched(const Communicator &communicator, const Matrix &sketched_snapshots,
                             const std::vector<Matrix> &blocks, const TruncationRule &rule);

/// A matrix as deal.II holds it.
dealii::FullMatrix<double> to_full_matrix(const Matrix &matrix);
} // namespace ranksweep::internal
