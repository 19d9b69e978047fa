#include <ranksweep/internal/low_rank/train.h>

#include <ranksweep/internal/low_rank/patch_kernels.h>

namespace ranksweep::internal
{
namespace
{
/// The same columns from the last to the first. The small terms of a sum should come first.
template <typename Real>
Columns<const Real> reversed(const Real *first, const Index stride, const Index count)
{
  return {count > 0 ? first + (count - 1) * stride : first, -stride, count};
}
} // namespace

Unit Unit::below(const double value)
{
  constexpr double most = std::numeric_limits<std::int16_t>::max();
  const double level = std::floor(levels_per_doubling * std::log2(value));
  return {static_cast<std::int16_t>(level < most ? std::max(level, -most) : most)};
}

Matrix Train::energy_factor() const
{
  Vector values(length(units));
  for (int g = 0; g < length(units); ++g)
    values[g] = units[g].value();
  return values.asDiagonal() * energy.unpacked(energy_steps.data());
}

Matrix Train::angular_factor(const int group) const
{
  const Vector spectrum = energy_factor().row(group);
  Matrix all = core.unpacked();
  const Vector sum = Eigen::Map<Matrix>(all.data(), core.rows() * rank(), energy_rank()) * spectrum;
  return sum.reshaped(core.rows(), rank());
}

/// A group's unit is the error that it has now. The terms are orthogonal and fall in size, so the
/// squares of the last ones add up to the error of dropping them.
Train Train::coarsened(const Vector &allowed_errors) const
{
  constexpr double least_factor = 2., share_of_terms = 0.7; // The rest is for the rounding.
  double factor = HUGE_VAL;
  for (int g = 0; g < length(units); ++g)
    factor = std::min(factor, allowed_errors[g] / units[g].value());
  if (rank() == 0 || factor < least_factor)
    return *this;

  const Matrix left = spatial.unpacked(), right = core.unpacked(),
               spectra = energy.unpacked(energy_steps.data());
  const auto term = [&](const int a) -> Matrix {
    return right(Eigen::indexing::all, Eigen::seqN(a, energy_rank(), rank()));
  };
  Vector room = Vector::Constant(length(units), share_of_terms * factor * factor *
                                                  static_cast<double>(left.rows() * right.rows()));
  int kept = rank();
  for (; kept > 0; --kept) {
    room -= (spatial_steps[kept - 1] * left.col(kept - 1)).squaredNorm() *
            Matrix(spectra * term(kept - 1).transpose()).rowwise().squaredNorm();
    if (room.minCoeff() < 0.)
      break;
  }
  if (kept == 0)
    return {};
  Matrix new_core(right.rows(), kept * energy_rank());
  for (int k = 0; k < energy_rank(); ++k)
    new_core.middleCols(Index{k} * kept, kept) = right.middleCols(Index{k} * rank(), kept) / factor;
  return {PackedColumns(left.leftCols(kept) / factor),
          PackedColumns(new_core),
          energy,
          factor * factor * spatial_steps.head(kept),
          energy_steps,
          units};
}

double Train::n_entries() const
{
  return static_cast<double>(spatial.rows() * spatial.cols() + core.rows() * core.cols() +
                             energy.rows() * energy.cols() + length(units));
}

double Train::memory() const
{
  return spatial.memory() + core.memory() + energy.memory() +
         8. * static_cast<double>(spatial_steps.size() + energy_steps.size()) +
         static_cast<double>(sizeof(Unit) * units.size());
}

template <typename Real>
void TrainExpander<Real>::load(const Index rows, const std::vector<Term> &terms)
{
  n_rows = rows;
  factors.resize(terms.size());
  Matrix all_spectra(n_groups, 0);
  for (int t = 0; t < length(terms); ++t) {
    const Train &train = *terms[t].train;
    Factors &own = factors[t];
    own.rank = train.rank();
    own.energy_rank = train.energy_rank();
    if (own.rank == 0)
      continue;
    own.spatial.resize(own.rank * spatial_stride());
    own.core.resize(train.core.cols() * core_stride());
    train.spatial.unpack(own.spatial.data(), spatial_stride(), train.spatial_steps.data());
    train.core.unpack(own.core.data(), core_stride());
    pad(all_spectra, n_groups, all_spectra.cols() + own.energy_rank);
    all_spectra.rightCols(own.energy_rank) = terms[t].weights->asDiagonal() * train.energy_factor();
  }
  scales = all_spectra.cwiseAbs().rowwise().sum().cwiseMax(negligible_flux);
  spectra = (scales.cwiseInverse().asDiagonal() * all_spectra).cast<Real>();
  modes.reserve_for<Real>(spectra.cols() * mode_stride());
}

template <typename Real>
void TrainExpander<Real>::find_modes(const int batch)
{
  Real *mode = modes.data_as<Real>();
  for (const Factors &own : factors)
    for (Index k = 0; k < own.energy_rank; ++k, mode += mode_stride())
      kernels_for<Real>().multiply(
        {n_rows, batches.width, reversed(own.spatial.data(), spatial_stride(), own.rank),
         reversed(&own.core[k * own.rank * core_stride() + Index{batch} * batches.width],
                  core_stride(), own.rank)},
        mode);
}

template <typename Real>
void TrainExpander<Real>::write(const int first_group, const int count, double *lanes) const
{
  if (spectra.cols() == 0)
    std::fill_n(lanes, count * n_rows * batches.width, 0.);
  else
    kernels_for<Real>().expand({count, n_rows * batches.width,
                                reversed(&spectra(first_group, 0), n_groups, spectra.cols()),
                                reversed(modes.data_as<Real>(), mode_stride(), spectra.cols())},
                               &scales[first_group], lanes);
}

template class TrainExpander<float>;
template class TrainExpander<double>;
} // namespace ranksweep::internal
