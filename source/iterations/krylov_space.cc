#include <ranksweep/internal/iterations/krylov_space.h>

namespace ranksweep::internal
{
KrylovSpace::KrylovSpace(const Communicator &communicator, const Vector &residual)
  : communicator(communicator),
    first_residual(norm(communicator, residual)), vectors{residual / first_residual},
    last_residual(first_residual)
{
}

void KrylovSpace::extend(Vector image)
{
  const int k = size();
  pad(hessenberg, k + 2, k + 1);
  for (int projection = 0; projection < 2; ++projection) {
    Vector overlaps(k + 1);
    for (int i = 0; i <= k; ++i)
      overlaps[i] = vectors[i].dot(image);
    communicator.sum_each(overlaps);
    for (int i = 0; i <= k; ++i)
      image -= overlaps[i] * vectors[i];
    hessenberg.col(k).head(k + 1) += overlaps;
  }
  const double rest = hessenberg(k + 1, k) = norm(communicator, image);
  if (!hessenberg.allFinite())
    throw SharedFailure("the iteration overflowed. Check the sizes of the coefficients.");
  if (rest > 0.)
    image /= rest;
  vectors.push_back(std::move(image));

  const Svd factors = svd(hessenberg);
  least_value = std::max(factors.values[k], 1e-16);
  solution =
    factors.vt.transpose() *
    (first_residual * factors.u.row(0).transpose()).cwiseQuotient(factors.values.cwiseMax(1e-16));
  last_residual = (hessenberg * solution - first_residual * Vector::Unit(k + 2, 0)).norm();
}

Vector KrylovSpace::improve(Vector x) const
{
  for (int i = 0; i < solution.size(); ++i)
    x += solution[i] * vectors[i];
  return x;
}
} // namespace ranksweep::internal
