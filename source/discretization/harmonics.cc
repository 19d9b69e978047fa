#include <ranksweep/internal/discretization/harmonics.h>
#include <ranksweep/internal/problem/anisotropy.h>

#include <boost/math/special_functions/legendre.hpp>
#include <boost/math/special_functions/spherical_harmonic.hpp>

#include <utility>

namespace ranksweep::internal
{
std::vector<int> harmonic_orders(const int order, const Domain &domain)
{
  std::vector<int> orders;
  for (int l = 0; l <= order; ++l)
    orders.resize(n_harmonics(l, domain), l);
  return orders;
}

Vector harmonics_at(const int order, const Domain &domain, const Position &omega)
{
  Vector values(n_harmonics(order, domain));
  values[0] = 1.;
  if (!domain.has_azimuths()) {
    double previous = 0., present = 1.;
    for (int l = 1; l <= order; ++l) {
      previous =
        std::exchange(present, boost::math::legendre_next(l - 1, omega[0], present, previous));
      values[l] = std::sqrt(2 * l + 1) * present;
    }
    return values;
  }
  using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  const double polar = std::acos(std::clamp(omega[2], -1., 1.)),
               azimuth = std::atan2(omega[1], omega[0]);
  Index next = 1;
  for (int l = 1; l <= order; ++l)
    for (int m = l; m >= 0; m -= domain.dim < 3 ? 2 : 1) {
      // Boost's have the sign (-1)^m, and the integral of a square is 1.
      const double size = (m % 2 == 0 ? 1. : -1.) * std::sqrt((m == 0 ? 4. : 8.) * M_PI) *
                          boost::math::spherical_harmonic_r(l, m, polar, 0., InDouble());
      values[next++] = size * std::cos(m * azimuth);
      if (m > 0 && domain.dim > 1)
        values[next++] = size * std::sin(m * azimuth);
    }
  return values;
}

Matrix harmonics_at(const int order, const Domain &domain, const std::vector<Direction> &directions)
{
  Matrix values(n_harmonics(order, domain), directions.size());
  for (Index j = 0; j < values.cols(); ++j)
    values.col(j) = harmonics_at(order, domain, directions[j].omega);
  return values;
}
} // namespace ranksweep::internal
