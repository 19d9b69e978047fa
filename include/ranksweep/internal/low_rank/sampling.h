#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/low_rank/sampling_rule.h>

namespace ranksweep::internal
{
/// The rule of Section 3.2 of the paper: q unsampled directions, drawn at random.
std::vector<int> random_candidates(const SamplingState &state);

/// The discrete empirical interpolation points of the angular basis, as in Remark 3.1.
/// `coefficients` is the matrix C of equation (3.6), with a column for each direction.
std::vector<int> deim_points(const Matrix &coefficients);

/// The unsampled ones among those points, and random ones up to q.
std::vector<int> deim_candidates(const SamplingState &state, const std::vector<int> &points);

/// Throws std::invalid_argument unless these are different unsampled directions.
void check_unsampled(const std::vector<int> &directions, const SamplingState &state);

/// The greedy choice of Section 3.2: the `count` candidates with the largest residuals (3.5).
std::vector<int> largest(const std::vector<int> &candidates, Vector residuals, int count);

/// The first position whose value is the largest, up to round-off. Symmetric problems are full of
/// ties, and these must not be broken by the order of a sum over MPI processes.
Index first_largest(const Vector &values);
} // namespace ranksweep::internal
