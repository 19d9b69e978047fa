#pragma once

#include <ranksweep/internal/base/dense.h>

namespace ranksweep::internal
{
/// Y C ≈ (Y · mixing) · angular, where `angular` has orthonormal rows.
struct Truncation {
  Vector singular_values; ///< Those that are kept.
  Matrix mixing, angular;
};

/// Truncates X C for an orthonormal X. The tolerance is that of truncated_rank().
Truncation truncate(const Matrix &coefficients, double tolerance);

/// Truncates Y C from the sketch S Y alone. C is block diagonal, with the given blocks.
Truncation truncate_sketched(const Matrix &sketched_snapshots, const std::vector<Matrix> &blocks,
                             double tolerance);

/// Copies the root's truncation to all ranks.
void broadcast(const Communicator &communicator, Truncation &truncation);
} // namespace ranksweep::internal
