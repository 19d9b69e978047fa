#include <ranksweep/internal/low_rank/patch_compressor.h>

#include <ranksweep/internal/low_rank/patch_kernels.h>

#include <algorithm>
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
constexpr double energy_share = 0.7, energy_rounding_share = 0.02, sampling_share = 0.5,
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

/// Drops terms from the last on, for as long as no group's squared error passes its bound. Returns
/// how many are left. `squares_of(term)` is what one adds to the `errors`.
template <typename Squares>
Index truncate(Index rank, const Vector &bounds, Vector &errors, const Squares &squares_of)
{
  for (; rank > 0; --rank) {
    const Vector more = errors + squares_of(rank - 1);
    if ((more.array() > bounds.array()).any())
      break;
    errors = more;
  }
  return rank;
}
} // namespace

template <typename Real>
void PatchCompressor<Real>::begin(Matrix scalar_fluxes, const Vector &allowed_errors)
{
  means = std::move(scalar_fluxes);
  units.resize(n_groups());
  std::transform(allowed_errors.begin(), allowed_errors.end(), units.begin(), Unit::below);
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
                          means.col(group).data(), 1. / units[group].value()},
                         own + batch * n_packs * step, step);
  };
  squares[group] += split();

  // Where ψ is far above φ, the unit must rise, or its round-off would drown the other groups.
  const Unit least_unit =
    Unit::below(least_error<Real> * std::sqrt(squares[group] / static_cast<double>(mode_size())));
  if (least_unit.level > units[group].level) {
    Eigen::Map<RealMatrix, 0, Eigen::OuterStride<>>(own, pack, batch * n_packs, step) *=
      static_cast<Real>(units[group].value() / least_unit.value());
    units[group] = least_unit;
    split();
  }
}

template <typename Real>
Train PatchCompressor<Real>::compress()
{
  bool is_negligible = true;
  for (int g = 0; g < n_groups() && is_negligible; ++g)
    is_negligible = squares[g] <= allowed_square() * std::pow(units[g].value(), 2);
  if (is_negligible || !squares.allFinite()) // An iteration that has diverged says so itself.
    return {};

  Train train{{}, {}, PackedColumns(Matrix::Ones(1, 1)), {}, Vector::Ones(1), units};
  const Vector spent = n_groups() > 1 ? split_off_energy(train) : Vector::Zero(1);
  if (train.energy_rank() > 0)
    split_off_space(allowed_square() - spent.array(), train);
  return train.rank() > 0 ? train : Train();
}

/// Writes the energy factor, and leaves the modes that it multiplies to the second split. Returns
/// the squared error of each group.
template <typename Real>
Vector PatchCompressor<Real>::split_off_energy(Train &train)
{
  in_energy.begin();
  const double bound = energy_share * allowed_square();
  Vector errors;
  do
    errors = in_energy.step();
  while (errors.maxCoeff() > sampling_share * bound && !in_energy.is_exhausted());
  errors = errors.cwiseMin(bound); // What is left beyond that is round-off.

  const Vector values = in_energy.find_singular_values();
  const Matrix spectra = in_energy.left_vectors(values.size());
  const Index rank =
    truncate(values.size(), Vector::Constant(n_groups(), bound), errors,
             [&](const Index k) { return values[k] * spectra.col(k).cwiseAbs2(); });

  // The second split spreads its error evenly over the modes. With spectra that peak at 1, it then
  // spreads about evenly over the groups, although one may have a mode to itself.
  const Vector peaks = spectra.leftCols(rank).cwiseAbs().colwise().maxCoeff();
  in_energy.write_right_vectors(
    peaks, Eigen::Map<RealMatrix>(in_space.make_room(n_rows(), rank * batches.n_padded()),
                                  mode_size(), rank));

  const double rounding = energy_rounding_share * allowed_square();
  const Vector sizes_of_modes = values.head(rank).cwiseSqrt().cwiseProduct(peaks);
  train.energy_steps = (rounding_step(rounding, rank) * sizes_of_modes.cwiseInverse())
                         .cwiseMax(finest_step(1.))
                         .cwiseMin(1.);
  train.energy = PackedColumns(spectra.leftCols(rank) *
                               peaks.cwiseProduct(train.energy_steps).cwiseInverse().asDiagonal());
  return errors.array() + rounding;
}

/// Writes the spatial factor and the core, given the squared error that each group may still get.
template <typename Real>
void PatchCompressor<Real>::split_off_space(Vector allowed, Train &train)
{
  const Index n_directions = batches.n_directions, n_modes = train.energy_rank(),
              n_padded = batches.n_padded();
  const Matrix spectra = train.energy.unpacked(train.energy_steps.data());
  in_space.begin();
  allowed = allowed.cwiseMax(std::pow(least_error<Real>, 2) * in_space.column_squares().sum());

  // What the samples leave of one mode is taken to be unlike that of any other.
  const auto left_by_samples = [&]() -> Vector {
    const Vector columns = in_space.column_squares();
    return spectra.cwiseAbs2() *
           Vector(Eigen::Map<const Matrix>(columns.data(), n_padded, n_modes).colwise().sum());
  };
  const double negligible =
    0.1 * sampling_share * allowed.minCoeff() / static_cast<double>(n_modes * n_padded);
  Vector errors;
  do {
    in_space.step(negligible);
    errors = left_by_samples();
  } while ((errors.array() > sampling_share * allowed.array()).any() && !in_space.is_exhausted());

  const Vector values = in_space.find_singular_values();
  RealMatrix right(n_modes * n_padded, values.size());
  in_space.write_right_vectors(Vector::Ones(values.size()), right);
  const auto term = [&](const Index a) -> Matrix { // With a row a direction and a column a mode.
    return Eigen::Map<RealMatrix>(right.col(a).data(), n_padded, n_modes)
      .topRows(n_directions)
      .template cast<double>();
  };
  const Index rank =
    truncate(values.size(), (1. - rounding_share) * allowed, errors, [&](const Index a) -> Vector {
      return Matrix(spectra * term(a).transpose()).rowwise().squaredNorm();
    });
  if (rank == 0)
    return;

  // Each entry of both factors adds as much to the error of the modes as any other.
  const Vector shares = spectra.rowwise().squaredNorm() / n_modes;
  const double step =
    std::max(rounding_step(rounding_share / shares.cwiseQuotient(allowed).maxCoeff(),
                           rank * (n_rows() + n_modes * n_directions)),
             finest_step(2. * std::sqrt(values[0])));
  const Vector sizes = values.head(rank).cwiseSqrt().cwiseMax(step);
  train.spatial = PackedColumns(in_space.left_vectors(rank) * (sizes / step).asDiagonal());
  train.spatial_steps = step * step * sizes.cwiseInverse();

  Matrix core(n_directions, n_modes * rank);
  for (Index a = 0; a < rank; ++a)
    Eigen::Map<Matrix, 0, Eigen::OuterStride<>>(core.col(a).data(), n_directions, n_modes,
                                                rank * n_directions) = term(a) * (1. / step);
  train.core = PackedColumns(core);
}

template class PatchCompressor<float>;
template class PatchCompressor<double>;
} // namespace ranksweep::internal
