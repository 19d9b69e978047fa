#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/low_rank/transport_operator.h>

namespace ranksweep::internal
{
/// The entries of a vector or of whole columns, as a TransportOperator takes them.
template <typename Dense>
auto view(Dense &&values)
{
  return dealii::make_array_view(values.data(), values.data() + values.size());
}

/// Xᵀ Σ_t X, and Xᵀ D_d X for each axis. The backward derivative is the transpose of the forward.
/// In the notation of the paper, whose Section 3.4 this is, forward is D⁻ and backward is -D⁺.
class ProjectedOperators
{
public:
  ProjectedOperators(const TransportOperator &transport, const Communicator &communicator);

  /// Computes the rows and columns from `n_kept` on; the earlier columns of the basis must be
  /// those of the last call. Collective.
  void update(const ConstMatrixRef &basis, Index n_kept);

  /// The Galerkin matrix of a direction.
  Matrix matrix(const Direction &direction) const;

private:
  /// Side by side: Σ_t times the columns, their forward derivatives along each axis and, if asked,
  /// their backward ones.
  Matrix images(const ConstMatrixRef &columns, bool with_backward) const;

  const TransportOperator &transport;
  const Communicator communicator;
  Matrix total;
  std::vector<Matrix> forward, backward;
};
} // namespace ranksweep::internal
