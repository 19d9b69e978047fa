#include <ranksweep/internal/problem/surface.h>

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/base/lists.h>

#include <algorithm>
#include <cmath>

namespace ranksweep::internal
{
namespace
{
/// Snell's law, from a side whose index is so many times that of the other. It is zero beyond the
/// critical angle.
double cosine_across(const double cosine, const double index)
{
  return std::sqrt(std::max(0., 1. - index * index * (1. - cosine * cosine)));
}

/// Fresnel's law for unpolarised light.
double fresnel_reflectance(const double cosine, const double index)
{
  const double other = cosine_across(cosine, index);
  if (other == 0.)
    return 1.;
  const double across = (index * cosine - other) / (index * cosine + other),
               along = (cosine - index * other) / (cosine + index * other);
  return (across * across + along * along) / 2.;
}
} // namespace

double Surface::reflectance(const double cosine) const
{
  if (kind == fresnel)
    return fresnel_reflectance(cosine, value);
  return kind == lambertian ? value : is_open() ? 0. : 1.;
}

double Surface::critical_cosine() const
{
  return kind == fresnel ? cosine_across(0., 1. / value) : 0.;
}

/// What gets through is smooth in the cosine on the thinner side, so it is integrated there. Both
/// n² μ dμ and the reflectance are the same on either side.
double Surface::albedo(const double least_cosine, const double largest_cosine) const
{
  constexpr int n_points = 24; // They give six digits, for any index from 1.01 on.
  if (kind != fresnel || largest_cosine <= least_cosine)
    return reflectance(largest_cosine);
  const double denser = std::max(value, 1.), lower = cosine_across(least_cosine, denser),
               range = cosine_across(largest_cosine, denser) - lower;
  const GaussRule gauss = gauss_rule(n_points);
  double passed = 0.;
  for (int i = 0; i < length(gauss.points); ++i) {
    const double cosine = lower + range * gauss.points[i];
    passed += range * gauss.weights[i] * 2. * cosine *
              (1. - fresnel_reflectance(cosine, std::min(value, 1. / value)));
  }
  return 1. - passed / (denser * denser * (largest_cosine + least_cosine) *
                        (largest_cosine - least_cosine));
}

Surface::Admitted Surface::admit(std::array<double, 3> direction, const int axis) const
{
  const double cosine = std::abs(direction[axis]);
  if (kind != fresnel)
    return {direction, 1.};
  const double inside = cosine_across(cosine, 1. / value);
  if (inside == 0.)
    return {direction, 0.};
  for (int d = 0; d < 3; ++d)
    direction[d] = d == axis ? std::copysign(inside, direction[d]) : direction[d] / value;
  return {direction, 1. - fresnel_reflectance(cosine, 1. / value)};
}

std::string Surface::adjective() const
{
  return std::array{"open", "reflecting", "periodic", "Lambertian", "refractive"}[kind];
}
} // namespace ranksweep::internal
