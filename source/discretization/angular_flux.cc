#include <ranksweep/internal/discretization/angular_flux.h>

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
  if (is_full)
    for (int i = 0; i < length(directions); ++i)
      result.col(i) += spatial.col(directions[i]);
  else
    add_product(spatial, angular(Eigen::indexing::all, directions), result);
}

void AngularFlux::expand()
{
  if (!is_full)
    *this = {true, product(spatial, angular), Matrix()};
}

void AngularFlux::combine(const double own_factor, const double other_factor,
                          const AngularFlux &other)
{
  if (other.is_full) {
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
    Matrix difference = Matrix::Zero(a.spatial.rows(), length(batch));
    a.add_columns(batch, difference);
    difference = -difference;
    b.add_columns(batch, difference);
    for (int i = 0; i < length(batch); ++i)
      sum += directions[batch[i]].weight * difference.col(i).squaredNorm();
  }
  return std::sqrt(communicator.sum(sum));
}
} // namespace ranksweep::internal
