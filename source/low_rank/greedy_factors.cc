#include <ranksweep/internal/low_rank/greedy_factors.h>

#include <ranksweep/internal/low_rank/patch_kernels.h>

#include <cmath>
#include <limits>
#include <type_traits>

namespace ranksweep::internal
{
namespace
{
/// The paper's q. The samples of a step are picked from so many candidates.
constexpr int candidates_per_step = 2 * samples_per_step;
} // namespace

template <typename Real>
Real *GreedyFactors<Real>::make_room(const Index rows, const Index columns)
{
  n_rows = rows;
  n_columns = columns;
  return residual.reserve_for<Real>(n_rows * n_columns);
}

template <typename Real>
void GreedyFactors<Real>::begin()
{
  n_samples = 0;
  squares.resize(n_columns);
  const PatchKernels<Real> &kernels = kernels_for<Real>();
  for (Index j = 0; j < n_columns; j += kernels.pack_size)
    kernels.measure(n_rows, residual.data_as<Real>() + j * n_rows, &squares[j]);
}

template <typename Real>
Vector GreedyFactors<Real>::step()
{
  RealMatrix by_lanes = RealMatrix::Zero(kernels_for<Real>().pack_size, n_rows);
  add_samples(draw_candidates());
  deflate(0., by_lanes.data());
  return by_lanes.colwise().sum().template cast<double>();
}

template <typename Real>
void GreedyFactors<Real>::step(const double negligible_square)
{
  add_samples(draw_candidates());
  deflate(negligible_square, nullptr);
}

template <typename Real>
bool GreedyFactors<Real>::is_exhausted() const
{
  return n_samples >= 2 * std::min(n_rows, n_columns) + samples_per_step;
}

/// The columns at equal steps of the running sum of the squared residuals. So a column's chance is
/// in proportion to its square, and neighbours, which are much alike, are seldom both drawn.
template <typename Real>
typename GreedyFactors<Real>::RealMatrix GreedyFactors<Real>::draw_candidates() const
{
  const Index pack = kernels_for<Real>().pack_size;
  const double step = column_squares().sum() / candidates_per_step;
  RealMatrix candidates = RealMatrix::Zero(n_rows, candidates_per_step);
  double sum = step / 2.;
  for (Index j = 0, n_drawn = 0; j < n_columns && n_drawn < candidates_per_step; ++j)
    if ((sum += squares[j]) >= step) {
      sum = std::fmod(sum, step);
      const Real *column = residual.data_as<Real>() + j / pack * n_rows * pack + j % pack;
      for (Index row = 0; row < n_rows; ++row)
        candidates(row, n_drawn) = column[row * pack];
      ++n_drawn;
    }
  return candidates;
}

/// Gram-Schmidt that always takes the largest candidate next. If they run out, zeros fill the step.
template <typename Real>
void GreedyFactors<Real>::add_samples(RealMatrix candidates)
{
  if (samples.rows() != n_rows || overlaps.rows() < n_columns ||
      samples.cols() < n_samples + samples_per_step) {
    samples.conservativeResize(n_rows, std::max(samples.cols(), n_samples + samples_per_step));
    overlaps.conservativeResize(std::max(overlaps.rows(), n_columns), samples.cols());
  }
  auto added = samples.middleCols(n_samples, samples_per_step);
  added.setZero();

  Eigen::Matrix<Real, Eigen::Dynamic, 1> sizes = candidates.colwise().norm();
  const Real round_off = 100 * std::numeric_limits<Real>::epsilon() * sizes.maxCoeff();
  for (int k = 0; k < samples_per_step; ++k) {
    Index largest = 0;
    if (!(sizes.maxCoeff(&largest) > round_off))
      break;
    auto sample = added.col(k);
    sample = candidates.col(largest);
    for (int earlier = 0; earlier < k; ++earlier)
      sample -= added.col(earlier).dot(sample) * added.col(earlier);
    sample.normalize();
    sizes[largest] = 0;
    for (int c = 0; c < candidates_per_step; ++c)
      if (sizes[c] > round_off) {
        candidates.col(c) -= sample.dot(candidates.col(c)) * sample;
        sizes[c] = candidates.col(c).norm();
      }
  }
  n_samples += samples_per_step;
}

/// Takes the newest samples out of the residual.
template <typename Real>
void GreedyFactors<Real>::deflate(const double negligible_square, Real *row_squares)
{
  const PatchKernels<Real> &kernels = kernels_for<Real>();
  const Index first = n_samples - samples_per_step;
  const RealMatrix by_rows = samples.middleCols(first, samples_per_step).transpose();
  for (Index j = 0; j < n_columns; j += kernels.pack_size)
    if (squares.segment(j, kernels.pack_size).mean() > negligible_square)
      kernels.deflate(n_rows, by_rows.data(), residual.data_as<Real>() + j * n_rows,
                      {&overlaps(j, first), overlaps.rows(), samples_per_step}, &squares[j],
                      row_squares);
    else
      overlaps.block(j, first, kernels.pack_size, samples_per_step).setZero();
}

/// Round-off leaves the samples of different steps not quite orthogonal, but the later ones carry
/// so little that it does not matter.
template <typename Real>
Vector GreedyFactors<Real>::find_singular_values()
{
  const auto right = overlaps.topLeftCorner(n_columns, n_samples);
  if constexpr (std::is_same_v<Real, float>) {
    // In double precision, the products keep all the digits that floats had.
    constexpr Index at_a_time = 512;
    axes.setZero(n_samples, n_samples);
    Matrix wide;
    for (Index first = 0; first < n_columns; first += at_a_time) {
      wide =
        right.middleRows(first, std::min(at_a_time, n_columns - first)).template cast<double>();
      axes.selfadjointView<Eigen::Lower>().rankUpdate(wide.transpose());
    }
    return diagonalize(axes).cwiseMax(0.);
  } else {
    // The triangle of a QR factorisation has the same right vectors, and is far smaller.
    const Svd factors = svd(qr_triangle(right));
    axes = factors.vt.transpose();
    return factors.values.cwiseAbs2();
  }
}

template <typename Real>
Matrix GreedyFactors<Real>::left_vectors(const Index count) const
{
  const RealMatrix kept = axes.leftCols(count).cast<Real>();
  return RealMatrix(samples.leftCols(n_samples) * kept).template cast<double>();
}

template <typename Real>
void GreedyFactors<Real>::write_right_vectors(const Vector &factors,
                                              Eigen::Ref<RealMatrix> result) const
{
  const RealMatrix kept = (axes.leftCols(factors.size()) * factors.asDiagonal()).cast<Real>();
  result.noalias() = overlaps.topLeftCorner(n_columns, n_samples) * kept;
}

template class GreedyFactors<float>;
template class GreedyFactors<double>;
} // namespace ranksweep::internal
