#pragma once

#include <ranksweep/discretization/directions.h>

#include <functional>
#include <random>
#include <vector>

namespace ranksweep
{
/// What a sampling rule sees in an inner step. Directions are named by their place in `directions`.
struct SamplingState {
  const std::vector<Direction> &directions; ///< All directions.
  const std::vector<int> &sampled;          ///< Those swept in this pass so far, in order.
  const std::vector<int> &unsampled;        ///< Those to choose from. Never empty.
  int n_candidates;                         ///< The setting q.
  std::mt19937_64 &random;                  ///< Seeded alike on all ranks.
};

/// Names the candidates of an inner step of the paper's method: one or more different unsampled
/// directions, the same on all ranks. The solver computes their residuals, tests the largest
/// against its tolerance, and sweeps the p largest.
using SamplingRule = std::function<std::vector<int>(const SamplingState &)>;
} // namespace ranksweep
