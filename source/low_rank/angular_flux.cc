#include <ranksweep/internal/low_rank/angular_flux.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
AngularFlux AngularFlux::isotropic(const Vector &scalar_flux, const int n_directions)
{
  return {false, scalar_flux, Matrix::Ones(1, n_directions)};
}

void AngularFlux::add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const
{
  if (is_patched())
    for (const auto &[factor, flux] : terms)
      flux->add_columns(directions, factor, result);
  else if (is_full)
    for (int i = 0; i < length(directions); ++i)
      result.col(i) += spatial.col(directions[i]);
  else
    add_product(spatial, angular(Eigen::indexing::all, directions), result);
}

Matrix AngularFlux::times(const Matrix &weights) const
{
  if (!is_patched())
    return product(spatial, is_full ? weights : product(angular, weights));
  Matrix result = Matrix::Zero(n_rows(), weights.cols());
  for (const auto &[factor, flux] : terms)
    result += factor * flux->times(weights);
  return result;
}

void AngularFlux::expand()
{
  if (is_patched()) {
    Matrix psi = Matrix::Zero(n_rows(), patches().phase_space.n_directions());
    add_columns(sequence(0, static_cast<int>(psi.cols())), psi);
    *this = {true, std::move(psi), Matrix()};
  } else if (!is_full) {
    *this = {true, product(spatial, angular), Matrix()};
  }
}

void AngularFlux::store_in_patches(const PhaseSpace &phase_space, const PatchLayout &layout,
                                   const PatchAccuracy &accuracy)
{
  if (is_patched())
    return patches().rearrange(layout, accuracy);

  const auto flux = std::make_shared<PatchedFlux>(phase_space, layout);
  const Index s = phase_space.space.dofs_per_cell, count = phase_space.directions_per_octant();
  if (!is_full && angular.rows() == 1 && angular.isOnes(0.))
    flux->add_isotropic(spatial);
  else
    flux->fill(
      [&](const int octant, const std::vector<int> &cells) -> Matrix {
        const Index first = is_full ? octant * count : 0;
        Matrix rows(s * length(cells), is_full ? count : spatial.cols());
        for (int i = 0; i < length(cells); ++i)
          rows.middleRows(s * i, s) = spatial.block(s * cells[i], first, s, rows.cols());
        return is_full ? rows : product(rows, angular.middleCols(octant * count, count));
      },
      accuracy);
  *this = {false, Matrix(), Matrix(), {{1., flux}}};
}

void AngularFlux::set_mean(const Vector &scalar_flux, const Vector &weights)
{
  const Vector means = product(angular, weights);
  if (means.squaredNorm() > 0.)
    add_product(scalar_flux - product(spatial, means), means.transpose() / means.squaredNorm(),
                spatial);
}

void AngularFlux::scale(const double factor)
{
  for (Term &term : terms)
    term.factor *= factor;
  (is_full ? spatial : angular) *= factor;
}

void AngularFlux::combine(const double own_factor, const double other_factor,
                          const AngularFlux &other)
{
  if (is_patched()) {
    scale(own_factor);
    for (const auto &[factor, flux] : other.terms)
      terms.push_back({other_factor * factor, flux});
  } else if (other.is_full) {
    expand();
    spatial = own_factor * spatial + other_factor * other.spatial;
  } else if (is_full) {
    spatial *= own_factor;
    add_product(other.spatial, other_factor * other.angular, spatial);
  } else {
    const Index added = other.spatial.cols(), rank = spatial.cols() + added;
    spatial.conservativeResize(Eigen::NoChange, rank);
    spatial.rightCols(added) = other.spatial;
    angular *= own_factor;
    pad(angular, rank, angular.cols());
    angular.bottomRows(added) = other_factor * other.angular;
  }
}

Svd decompose(const Communicator &communicator, AngularFlux flux)
{
  const Matrix r = tall_qr(communicator, flux.spatial);
  Svd result = svd(flux.is_full ? r : product(r, flux.angular));
  // The signs of singular vectors may differ between processors.
  broadcast(communicator, result.u);
  broadcast(communicator, result.vt);
  result.u = product(flux.spatial, result.u);
  return result;
}

double distance(const Communicator &communicator, const std::vector<Direction> &directions,
                const AngularFlux &a, const AngularFlux &b)
{
  constexpr int batch_size = 32;
  double sum = 0.;
  const std::vector<int> all = sequence(0, length(directions));
  for (int first = 0; first < length(all); first += batch_size) {
    const std::vector<int> batch = slice(all, first, batch_size);
    Matrix difference = Matrix::Zero(a.n_rows(), length(batch));
    a.add_columns(batch, difference);
    difference = -difference;
    b.add_columns(batch, difference);
    for (int i = 0; i < length(batch); ++i)
      sum += directions[batch[i]].weight * difference.col(i).squaredNorm();
  }
  return std::sqrt(communicator.sum(sum));
}
} // namespace ranksweep::internal
