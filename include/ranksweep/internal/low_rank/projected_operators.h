#pragma once

#include <ranksweep/internal/low_rank/views.h>

namespace ranksweep::internal
{
/// Xᵀ Σ_t X, and Xᵀ M_k X for each term of the operator. In the notation of the paper, whose
/// Section 3.4 this is, there is a term for each axis: M is D⁻, and its transpose is -D⁺.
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
  /// Side by side: Σ_t times the columns, each M_k times them and, if asked, each transpose.
  Matrix images(const ConstMatrixRef &columns, bool with_transposes) const;

  const TransportOperator &transport;
  const Communicator communicator;
  Matrix total;
  std::vector<Matrix> terms, transposes;
};
} // namespace ranksweep::internal
