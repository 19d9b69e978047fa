#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/base/dense.h>

namespace ranksweep::internal
{
/// The paper's greedy sampling, for a matrix A that is at hand. It keeps
///
///     A = samples · overlapsᵀ + residual,
///
/// and each step draws orthonormal samples from the largest columns of the residual.
template <typename Real>
class GreedyFactors
{
public:
  using RealMatrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;

  /// Room for A, as [pack][row][lane] with a column in each lane. The columns must fill the packs.
  Real *make_room(Index rows, Index columns);

  /// Begins with what has been written there.
  void begin();

  /// Makes a step, and returns the squared norms of the rows of the new residual.
  Vector step();

  /// Makes a step that passes over the packs whose columns have less than this square on average.
  void step(double negligible_square);

  /// Once the samples span all there is, one more step takes out the round-off of the others.
  bool is_exhausted() const;

  /// The squared norms of the columns of the residual.
  Vector column_squares() const { return squares.template cast<double>(); }

  /// The squared singular values of samples · overlapsᵀ. They decrease.
  Vector find_singular_values();

  /// Its first left singular vectors.
  Matrix left_vectors(Index count) const;

  /// Writes its first right ones, times their singular values and the given factors.
  void write_right_vectors(const Vector &factors, Eigen::Ref<RealMatrix> result) const;

private:
  RealMatrix draw_candidates() const;
  void add_samples(RealMatrix candidates);
  void deflate(double negligible_square, Real *row_squares);

  Index n_rows = 0, n_columns = 0, n_samples = 0;
  AlignedBuffer residual;
  RealMatrix samples, overlaps; ///< In their first `n_samples` columns.
  Eigen::Matrix<Real, Eigen::Dynamic, 1> squares;
  Matrix axes; ///< The left singular vectors, as combinations of the samples.
};
} // namespace ranksweep::internal
