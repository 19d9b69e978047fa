#pragma once

#include <deal.II/lac/full_matrix.h>

#include <functional>
#include <vector>

namespace ranksweep
{
/// The singular value decomposition Ψ = X S Vᵀ of the matrix whose columns are the ψ_j. As in the
/// paper, the weights of the directions have no part in it.
template <typename VectorType>
struct LowRankFactors {
  std::vector<VectorType> spatial;     ///< The orthonormal columns of X.
  std::vector<double> singular_values; ///< The diagonal of S, which decreases.
  dealii::FullMatrix<double> angular;  ///< V, with a row a direction. The same on all ranks.
};

/// Says how many of the decreasing singular values of Ψ to keep. All ranks call it together with
/// the same values, and perhaps several times in one solve.
using TruncationRule = std::function<int(const std::vector<double> &singular_values)>;
} // namespace ranksweep
