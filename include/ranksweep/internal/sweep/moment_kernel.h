#pragma once

#include <ranksweep/internal/sweep/kernel.h>

namespace ranksweep::internal
{
/// The most coefficients that the cells of one call may have together.
constexpr int max_moment_rows = 512;

/// Adds Σ_lane weights[lane][m] · ψ_lane, for the `lanes` that a task has left, to PackedMoments.
/// The rows of the weights have their stride. Like the sweep, this is dense code.
void collect_moments(const KernelTask &task, const double *weights, double *moments);
} // namespace ranksweep::internal
