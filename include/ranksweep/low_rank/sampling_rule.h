#pragma once

#include <ranksweep/discretization/directions.h>

#include <deal.II/lac/full_matrix.h>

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

  /// The norms of the residuals that the present basis X leaves to some unsampled directions. Each
  /// costs a Galerkin solve and a pass over X. All ranks must ask for the same.
  std::function<std::vector<double>(const std::vector<int> &)> residuals = nullptr;

  /// The matrix C of ψ_j ≈ X c_j, with a column a direction. It costs a Galerkin solve for each
  /// unsampled direction. With mirrors, those that wait for their images have zeros. All ranks must
  /// ask together.
  std::function<dealii::FullMatrix<double>()> coefficients = nullptr;

  /// Up to `count` of some directions, at random. It draws as the built-in rules do.
  std::vector<int> draw(const std::vector<int> &among, int count) const;
};

/// Names the candidates of an inner step of the paper's method: one or more different unsampled
/// directions. All ranks call it together, and the answer of the first counts. The solver computes
/// their residuals, tests the largest against its tolerance, and sweeps the p largest.
using SamplingRule = std::function<std::vector<int>(const SamplingState &)>;
} // namespace ranksweep
