#include <ranksweep/internal/low_rank/patch_factors.h>

#include <ranksweep/internal/sweep/kernel.h>
#include <ranksweep/internal/sweep/schedule.h>

#include <cmath>

namespace ranksweep::internal
{
OctantBasis::OctantBasis(const PhaseSpace &phase_space)
  : n_directions(phase_space.directions_per_octant())
{
  const int n_doubles = static_cast<int>(phase_space.communicator.max(n_lanes())),
            pack = 2 * n_doubles;
  n_groups =
    divide_up(n_directions,
              divide_up(max_group_width(phase_space.space.dofs_per_cell, n_doubles), pack) * pack);
  width = divide_up(divide_up(n_directions, n_groups), pack) * pack;

  Vector weights = Vector::Zero(n_padded());
  weights.head(n_directions) = phase_space.weights().head(n_directions);
  weights /= weights.sum();

  // Gram-Schmidt. With very few directions, a cosine may add nothing.
  constexpr double round_off = 1e-10;
  values.resize(n_padded(), 0);
  for (int axis = -1; axis < phase_space.dim; ++axis) {
    Vector column = Vector::Zero(n_padded());
    for (int j = 0; j < n_directions; ++j)
      column[j] = axis < 0 ? 1. : phase_space.cosine(j, axis);
    for (int round = 0; round < 2; ++round)
      for (const auto &earlier : values.colwise())
        column -= earlier.dot(weights.cwiseProduct(column)) * earlier;
    if (const double size = std::sqrt(weights.dot(column.cwiseAbs2())); size > round_off) {
      pad(values, n_padded(), values.cols() + 1);
      values.rightCols(1) = column / size;
    }
  }
  weighted = weights.asDiagonal() * values;
}

PatchGroup OctantBasis::group(const int number, const Matrix &moments, const double scale,
                              double *lanes) const
{
  return {moments.rows(),
          width,
          lanes,
          {moments.data(), moments.rows(), moments.cols()},
          {values.data() + Index{number} * width, values.rows(), values.cols()},
          scale};
}

Matrix PatchFactors::all_spatial() const
{
  Matrix result(moments.rows(), moments.cols() + rank());
  result.leftCols(moments.cols()) = moments;
  for (int k = 0; k < rank(); ++k)
    spatial.unpack(k, 1., 0, result.rows(), result.col(moments.cols() + k).data());
  return result;
}

Matrix PatchFactors::all_angular(const OctantBasis &basis, const int first, const int count) const
{
  Matrix result(count, moments.cols() + rank());
  result.leftCols(moments.cols()) = basis.values.middleRows(first, count);
  for (int k = 0; k < rank(); ++k)
    angular.unpack(k, 1., first, count, result.col(moments.cols() + k).data());
  return result;
}

template <typename Real>
void PatchExpander<Real>::load(const std::vector<std::pair<double, const PatchFactors *>> &terms)
{
  moments.setZero(terms[0].second->moments.rows(), basis.values.cols());
  scale = negligible_flux; // It brings the factors into the range of a float.
  rank = moments.cols() - 1;
  int largest_rank = 0;
  for (const auto &[factor, flux] : terms) {
    moments += factor * flux->moments;
    rank += flux->rank();
    largest_rank = std::max(largest_rank, flux->rank());
    if (flux->rank() > 0) {
      const auto [step, bits] = flux->angular.columns()[0];
      scale = std::max(scale, std::ldexp(std::abs(factor) * step, bits));
    }
  }

  scale = std::max(scale, moments.lpNorm<Eigen::Infinity>());

  // Columns a power of two apart would push each other out of the cache.
  constexpr int gap = 16;
  spatial_stride = moments.rows() + gap;
  angular_stride = basis.n_padded() + gap;
  spatial.resize(std::max<std::size_t>(spatial.size(), rank * spatial_stride));
  angular.resize(std::max<std::size_t>(angular.size(), (rank + 1) * angular_stride));

  Index next = 0;
  for (int k = largest_rank - 1; k >= 0; --k)
    for (const auto &[factor, flux] : terms)
      if (k < flux->rank()) {
        flux->spatial.unpack(k, 1., 0, moments.rows(), &spatial[next * spatial_stride]);
        flux->angular.unpack(k, factor / scale, 0, basis.n_directions,
                             &angular[next * angular_stride]);
        ++next;
      }

  // Only the mean needs all its digits. In a thick medium, the current is small beside it.
  for (Index c = 1; c < moments.cols(); ++c, ++next) {
    for (Index row = 0; row < moments.rows(); ++row)
      spatial[next * spatial_stride + row] = static_cast<Real>(moments(row, c) / scale);
    std::copy_n(basis.values.col(c).data(), basis.n_directions, &angular[next * angular_stride]);
  }
}

template <typename Real>
void PatchExpander<Real>::write(const int group, double *lanes) const
{
  kernels_for<Real>().expand(basis.group(group, moments, scale, lanes),
                             {spatial.data(), spatial_stride, rank},
                             {angular.data() + Index{group} * basis.width, angular_stride, rank});
}

template class PatchExpander<float>;
template class PatchExpander<double>;
} // namespace ranksweep::internal
