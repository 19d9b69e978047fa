#include <ranksweep/discretization/directions.h>

#include <ranksweep/internal/discretization/reference_line.h>
#include <ranksweep/internal/problem/checks.h>

#include <cmath>

namespace ranksweep
{
namespace
{
/// Increasing cosines from -1 to 1, with weights that sum to 1.
internal::GaussRule polar_cosines(const Discretization &discretization)
{
  const int n = discretization.n_polar_angles;
  internal::GaussRule rule = internal::gauss_rule(n);
  if (discretization.polar_rule == PolarRule::gauss) {
    for (int p = 0; p < n; ++p)
      rule.points[p] = 2. * rule.points[p] - 1.;
    return rule;
  }

  const internal::GaussRule half = internal::gauss_rule(n / 2);
  for (int p = 0; p < n / 2; ++p) {
    const int up = n / 2 + p, down = n / 2 - 1 - p;
    rule.points[up] = half.points[p];
    rule.points[down] = -half.points[p];
    rule.weights[up] = rule.weights[down] = half.weights[p] / 2.;
  }
  return rule;
}

std::vector<Direction> first_octant(const int dim, const Discretization &discretization)
{
  const int n_polar = discretization.n_polar_angles;
  const int n_azimuthal = discretization.n_azimuthal_angles;
  const internal::GaussRule polar = polar_cosines(discretization);
  const bool both_hemispheres = dim == 2 && !discretization.fold_mirror_directions;
  const double folding = dim == 2 && !both_hemispheres ? 2. : 1.;

  std::vector<Direction> result;
  for (int p = both_hemispheres ? 0 : n_polar / 2; p < n_polar; ++p) {
    const double cosine = polar.points[p], sine = std::sqrt(1. - cosine * cosine);
    if (dim == 1)
      result.push_back({{cosine, sine, 0.}, polar.weights[p]});
    else
      for (int a = 0; a < n_azimuthal / 4; ++a) {
        const double azimuth = (2 * a + 1) * M_PI / n_azimuthal;
        result.push_back({{sine * std::cos(azimuth), sine * std::sin(azimuth), cosine},
                          folding * polar.weights[p] / n_azimuthal});
      }
  }
  return result;
}
} // namespace

std::vector<Direction> make_directions(const int dim, const Discretization &discretization)
{
  internal::check(discretization, dim);
  const std::vector<Direction> forward = first_octant(dim, discretization);
  std::vector<Direction> result;
  for (int octant = 0; octant < 1 << dim; ++octant)
    for (Direction direction : forward) {
      for (int d = 0; d < dim; ++d)
        if (octant >> d & 1)
          direction.omega[d] = -direction.omega[d];
      result.push_back(direction);
    }
  return result;
}
} // namespace ranksweep
