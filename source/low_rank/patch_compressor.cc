#include <ranksweep/internal/low_rank/patch_compressor.h>

#include <cmath>
#include <limits>
#include <type_traits>

namespace ranksweep::internal
{
namespace
{
// The squares of three errors add up to that of the allowed one: what the samples leave, what the
// truncation drops, and the rounding of the factors. These are the shares of the first and the
// last. Halving a share costs about one more sample, or half a bit an entry.
constexpr double sampling_share = 0.5, rounding_share = 0.2;

/// The paper's q. The samples of a step are picked from so many candidates.
constexpr int candidates_per_step = 2 * samples_per_step;

/// The least error to aim for, in units of the machine epsilon times the size of the rest. The
/// round-off of the steps is about a quarter of it.
constexpr double least_error = 2.;

/// The singular values of overlapsᵀ, squared, and its left singular vectors.
template <typename Real>
Vector principal_axes(const Matrix &overlaps, Matrix &axes)
{
  if constexpr (std::is_same_v<Real, float>) {
    // In double precision, the products keep all the digits that floats had.
    axes.setZero(overlaps.cols(), overlaps.cols());
    axes.selfadjointView<Eigen::Lower>().rankUpdate(overlaps.transpose());
    return diagonalize(axes).cwiseMax(0.);
  } else {
    const Svd factors = svd(overlaps);
    axes = factors.vt.transpose();
    return factors.values.cwiseAbs2();
  }
}
} // namespace

template <typename Real>
void PatchCompressor<Real>::begin(const Index rows)
{
  n_rows = rows;
  block.reserve(n_rows * basis.n_padded());
  rest_buffer.reserve(n_rows * basis.n_padded());
}

template <typename Real>
PatchFactors PatchCompressor<Real>::compress(const double allowed_error)
{
  PatchFactors factors{take_moments(), {}, {}};
  if (!factors.moments.allFinite()) // The iteration has diverged, and says so itself.
    return factors;
  const double scale = std::max(factors.moments.lpNorm<Eigen::Infinity>(), allowed_error);
  split(factors.moments, scale);

  const double allowed_square =
    std::max(std::pow(allowed_error / scale, 2) * static_cast<double>(n_rows) * basis.n_directions,
             std::pow(least_error * std::numeric_limits<Real>::epsilon(), 2) * residual_square());
  n_samples = 0;
  if (residual_square() <= allowed_square)
    return factors;

  // Once the samples span all there is, one more step takes out the round-off of the others.
  const Index max_samples = std::min<Index>(n_rows, basis.n_directions) * 2 + samples_per_step;
  while (residual_square() > sampling_share * allowed_square && n_samples < max_samples) {
    add_samples(draw_candidates());
    deflate(0.1 * sampling_share * allowed_square / basis.n_directions);
  }
  truncate(allowed_square, scale, factors);
  return factors;
}

template <typename Real>
Matrix PatchCompressor<Real>::take_moments() const
{
  Matrix moments = Matrix::Zero(n_rows, basis.values.cols());
  for (int group = 0; group < basis.n_groups; ++group)
    add_skinny_inner_products(
      basis.width, {lanes(group), basis.width, n_rows},
      {basis.weighted.data() + Index{group} * basis.width, basis.n_padded(), moments.cols()},
      {moments.data(), n_rows, moments.cols()});
  return moments;
}

template <typename Real>
void PatchCompressor<Real>::split(const Matrix &moments, const double scale)
{
  squares.resize(basis.n_padded());
  for (int group = 0; group < basis.n_groups; ++group) {
    const Index first = Index{group} * basis.width;
    kernels_for<Real>().split(basis.group(group, moments, scale, lanes(group)), basis.count(group),
                              rest() + first * n_rows, &squares[first]);
  }
}

/// The directions at equal steps of the running sum of the squared residuals. So a direction's
/// chance is in proportion to its square, and neighbours, which are much alike, are seldom both
/// drawn.
template <typename Real>
typename PatchCompressor<Real>::RealMatrix PatchCompressor<Real>::draw_candidates() const
{
  const Index pack = kernels_for<Real>().pack_size;
  const double step = residual_square() / candidates_per_step;
  RealMatrix candidates = RealMatrix::Zero(n_rows, candidates_per_step);
  double sum = step / 2.;
  for (Index j = 0, n_drawn = 0; j < basis.n_directions && n_drawn < candidates_per_step; ++j)
    if ((sum += squares[j]) >= step) {
      sum = std::fmod(sum, step);
      const Real *column = rest() + j / pack * n_rows * pack + j % pack;
      for (Index row = 0; row < n_rows; ++row)
        candidates(row, n_drawn) = column[row * pack];
      ++n_drawn;
    }
  return candidates;
}

/// Gram-Schmidt that always takes the largest candidate next. If they run out, zeros fill the step.
template <typename Real>
void PatchCompressor<Real>::add_samples(RealMatrix candidates)
{
  if (samples.rows() != n_rows || samples.cols() < n_samples + samples_per_step) {
    samples.conservativeResize(n_rows, 2 * n_samples + samples_per_step);
    overlaps.conservativeResize(basis.n_padded(), samples.cols());
  }
  auto added = samples.middleCols(n_samples, samples_per_step);
  added.setZero();

  RealVector sizes = candidates.colwise().norm();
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

/// Takes the newest samples out of the rest, but for packs of directions that have nothing left.
template <typename Real>
void PatchCompressor<Real>::deflate(const double negligible_square)
{
  const PatchKernels<Real> &kernels = kernels_for<Real>();
  const Index first = n_samples - samples_per_step;
  const RealMatrix by_rows = samples.middleCols(first, samples_per_step).transpose();
  overlaps.middleCols(first, samples_per_step).setZero();
  for (Index j = 0; j < basis.n_directions; j += kernels.pack_size)
    if (squares.segment(j, kernels.pack_size).sum() >
        negligible_square * std::min<double>(kernels.pack_size, basis.n_directions - j))
      kernels.deflate(n_rows, by_rows.data(), rest() + j * n_rows,
                      {&overlaps(j, first), overlaps.rows(), samples_per_step}, &squares[j]);
}

template <typename Real>
void PatchCompressor<Real>::truncate(const double allowed_square, const double scale,
                                     PatchFactors &factors) const
{
  // Round-off leaves the samples of different steps not quite orthogonal, but the later ones carry
  // so little that it does not matter.
  const auto right = overlaps.topLeftCorner(basis.n_directions, n_samples);
  Matrix axes;
  const Vector values = principal_axes<Real>(right.template cast<double>(), axes);

  Index rank = values.size();
  for (double dropped = residual_square();
       rank > 0 && (dropped += values[rank - 1]) <= (1. - rounding_share) * allowed_square;)
    --rank;
  if (rank == 0)
    return;

  const RealMatrix kept = axes.leftCols(rank).cast<Real>();
  const Matrix spatial = RealMatrix(samples.leftCols(n_samples) * kept).template cast<double>();
  const Matrix angular = scale * RealMatrix(right * kept).template cast<double>();

  // Rounding to a step h adds h²/12 to the square of each entry's error. All columns get an equal
  // part of the share. A step is on average 0.7 of the largest allowed, as bits come whole.
  const double step =
    std::sqrt(12. * rounding_share * allowed_square / (2. * static_cast<double>(rank))) / 0.7;
  factors.spatial = {spatial,
                     step / std::sqrt(n_rows) * values.head(rank).cwiseSqrt().cwiseInverse()};
  factors.angular = {angular, Vector::Constant(rank, scale * step / std::sqrt(basis.n_directions))};

  // The rounded factors have small moments of their own.
  Vector left(n_rows), column(basis.n_directions);
  for (int k = 0; k < rank; ++k) {
    factors.spatial.unpack(k, 1., 0, n_rows, left.data());
    factors.angular.unpack(k, 1., 0, basis.n_directions, column.data());
    for (Index c = 0; c < factors.moments.cols(); ++c)
      factors.moments.col(c) -= basis.weighted.col(c).head(basis.n_directions).dot(column) * left;
  }
}

template class PatchCompressor<float>;
template class PatchCompressor<double>;
} // namespace ranksweep::internal
