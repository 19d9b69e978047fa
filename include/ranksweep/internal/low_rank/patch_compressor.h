#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/low_rank/patch_factors.h>

namespace ranksweep::internal
{
/// Compresses ψ on one patch and octant. It takes out the moments, grows a basis for the rest from
/// the directions whose residuals are largest, and truncates once. The work is done in `Real`.
template <typename Real>
class PatchCompressor
{
public:
  /// The basis must outlive this.
  explicit PatchCompressor(const OctantBasis &basis) : basis(basis) {}

  /// Makes room for a patch with so many rows.
  void begin(Index rows);

  /// Where ψ of a group of directions is to be written, as [row][lane]. The padding must be finite.
  double *lanes(const int group) const { return block.data() + group * n_rows * basis.width; }

  /// The factors of what was written, with a root mean square error of about `allowed_error`, or of
  /// the round-off of `Real`.
  PatchFactors compress(double allowed_error);

private:
  using RealMatrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;
  using RealVector = Eigen::Matrix<Real, Eigen::Dynamic, 1>;

  Matrix take_moments() const;
  void split(const Matrix &moments, double scale);
  RealMatrix draw_candidates() const;
  void add_samples(RealMatrix candidates);
  void deflate(double negligible_square);
  void truncate(double allowed_square, double scale, PatchFactors &factors) const;

  double residual_square() const { return squares.sum(); }
  Real *rest() const { return reinterpret_cast<Real *>(rest_buffer.data()); }

  const OctantBasis &basis;
  Index n_rows = 0;
  AlignedBuffer block, rest_buffer;

  // ψ - moments · basisᵀ = scale · (samples · overlapsᵀ + rest), in their first `n_samples`
  // columns.
  Index n_samples = 0;
  RealMatrix samples, overlaps;
  RealVector squares; ///< Of the norms of the rest's columns.
};
} // namespace ranksweep::internal
