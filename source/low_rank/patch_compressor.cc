#include <ranksweep/internal/low_rank/patch_compressor.h>

#include <ranksweep/internal/low_rank/patch_kernels.h>

#include <cmath>
#include <limits>

namespace ranksweep::internal
{
namespace
{
// The squares of all errors add up to that of the allowed one. The energy takes at most the first
// share, and the second for its rounding, as its factor is small. Of what either split has, the
// samples may leave the third. The last is for the rounding of the large factors. Halving a share
// costs about one more term, or half a bit an entry.
constexpr double energy_share = 0.5, energy_rounding_share = 0.02, sampling_share = 0.5,
                 rounding_share = 0.2;

/// The least error to aim for, over the size of the matrix. The round-off of the steps is about a
/// quarter of it.
template <typename Real>
constexpr double least_error = 2. * std::numeric_limits<Real>::epsilon();

/// The step whose rounding, of so many entries, makes an error with this square.
double rounding_step(const double square, const Index n_entries)
{
  return std::sqrt(12. * square / static_cast<double>(n_entries));
}

/// The least step that leaves such values room in the bits that there are.
double finest_step(const double largest_value)
{
  return std::ldexp(largest_value, 2 - PackedColumns::max_bits);
}
} // namespace

template <typename Real>
void PatchCompressor<Real>::begin(Matrix scalar_fluxes, Vector allowed_errors)
{
  means = std::move(scalar_fluxes);
  units = std::move(allowed_errors);
  squares.setZero(n_groups());
  // A single group is its own mode.
  rest = n_groups() > 1 ? in_energy.make_room(n_groups(), mode_size())
                        : in_space.make_room(n_rows(), batches.n_padded());
}

template <typename Real>
void PatchCompressor<Real>::take(const int group, const int batch, const double *lanes)
{
  const PatchKernels<Real> &kernels = kernels_for<Real>();
  const Index pack = kernels.pack_size, step = n_groups() * pack,
              n_packs = n_rows() * batches.width / pack;
  Real *const own = rest + group * pack;
  const auto split = [&] {
    return kernels.split({n_rows(), batches.width, batches.count(batch), lanes,
                          means.col(group).data(), 1. / units[group]},
                         own + batch * n_packs * step, step);
  };
  squares[group] += split();

  // Where ψ is far above φ, the unit must rise, or its round-off would drown the other groups.
  const double least_unit =
    least_error<Real> * std::sqrt(squares[group] / static_cast<double>(mode_size()));
  if (least_unit > units[group]) {
    Eigen::Map<typename GreedyFactors<Real>::RealMatrix, 0, Eigen::OuterStride<>>(
      own, pack, batch * n_packs, step) *= static_cast<Real>(units[group] / least_unit);
    units[group] = least_unit;
    split();
  }
}

template <typename Real>
Train PatchCompressor<Real>::compress()
{
  const auto allowed_square = static_cast<double>(n_rows() * batches.n_directions);
  // An iteration that has diverged says so itself.
  if (!squares.allFinite() || !units.allFinite() ||
      (squares.array() <= allowed_square * units.array().square()).all())
    return {};

  Train train{{}, {}, PackedColumns(Matrix::Ones(1, 1)), {}, Vector::Ones(1), units};
  const double spent = n_groups() > 1 ? split_off_energy(allowed_square, train) : 0.;
  if (train.energy_rank() > 0)
    split_off_space(allowed_square - spent, train);
  return train.rank() > 0 ? train : Train();
}

/// Writes the energy factor, and leaves the modes that it multiplies to the second split. The
/// allowed error holds for each group by itself. Returns the square that the worst has spent.
template <typename Real>
double PatchCompressor<Real>::split_off_energy(const double allowed_square, Train &train)
{
  in_energy.begin();
  const double bound = energy_share * allowed_square;
  Vector errors;
  do
    errors = in_energy.step();
  while (errors.maxCoeff() > sampling_share * bound && !in_energy.is_exhausted());

  const Vector values = in_energy.find_singular_values();
  const Matrix spectra = in_energy.left_vectors(values.size());
  Index rank = values.size();
  for (; rank > 0; --rank) {
    const Vector more = errors + values[rank - 1] * spectra.col(rank - 1).cwiseAbs2();
    if (more.maxCoeff() > bound && spectra.col(rank - 1).any())
      break;
    errors = more;
  }

  // With no entry of a spectrum above 1, no group gets more than the error of all modes together.
  const Vector peaks = spectra.leftCols(rank).cwiseAbs().colwise().maxCoeff();
  in_energy.write_right_vectors(
    peaks, Eigen::Map<typename GreedyFactors<Real>::RealMatrix>(
             in_space.make_room(n_rows(), rank * batches.n_padded()), mode_size(), rank));

  const Vector sizes_of_modes = values.head(rank).cwiseSqrt().cwiseProduct(peaks);
  train.energy_steps =
    (rounding_step(energy_rounding_share * allowed_square, rank) * sizes_of_modes.cwiseInverse())
      .cwiseMax(finest_step(1.))
      .cwiseMin(1.);
  train.energy = PackedColumns(spectra.leftCols(rank) *
                               peaks.cwiseProduct(train.energy_steps).cwiseInverse().asDiagonal());
  return std::min(errors.maxCoeff(), bound) + energy_rounding_share * allowed_square;
}

/// Writes the spatial factor and the core.
template <typename Real>
void PatchCompressor<Real>::split_off_space(double allowed_square, Train &train)
{
  in_space.begin();
  allowed_square =
    std::max(allowed_square, std::pow(least_error<Real>, 2) * in_space.residual_square());
  if (in_space.residual_square() <= allowed_square)
    return;
  const Index n_directions = batches.n_directions, n_modes = train.energy_rank(),
              n_columns = n_modes * batches.n_padded();
  const double bound = sampling_share * allowed_square;
  while (in_space.residual_square() > bound && !in_space.is_exhausted())
    in_space.step(0.1 * bound / static_cast<double>(n_columns));

  const Vector values = in_space.find_singular_values();
  Index rank = values.size();
  for (double dropped = in_space.residual_square();
       rank > 0 && (dropped += values[rank - 1]) <= (1. - rounding_share) * allowed_square;)
    --rank;
  if (rank == 0)
    return;

  // Each entry of both factors adds as much to the error as any other.
  const double step = std::max(
    rounding_step(rounding_share * allowed_square, rank * (n_rows() + n_modes * n_directions)),
    finest_step(2. * std::sqrt(values[0])));
  const Vector sizes = values.head(rank).cwiseSqrt().cwiseMax(step);
  train.spatial = PackedColumns(in_space.left_vectors(rank) * (sizes / step).asDiagonal());
  train.spatial_steps = step * step * sizes.cwiseInverse();

  typename GreedyFactors<Real>::RealMatrix right(n_columns, rank);
  in_space.write_right_vectors(Vector::Constant(rank, 1. / step), right);
  Matrix core(n_directions, n_modes * rank);
  for (Index k = 0; k < n_modes; ++k)
    core.middleCols(k * rank, rank) =
      right.middleRows(k * batches.n_padded(), n_directions).template cast<double>();
  train.core = PackedColumns(core);
}

template class PatchCompressor<float>;
template class PatchCompressor<double>;
} // namespace ranksweep::internal
