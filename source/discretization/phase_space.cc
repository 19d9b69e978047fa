#include <ranksweep/internal/discretization/phase_space.h>

#include <ranksweep/internal/problem/angular_rule.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
Matrix harmonics_without_means(const Domain &domain, const int order,
                               const std::vector<Direction> &directions)
{
  Matrix values = harmonics_at(order, domain, directions);
  Vector means = Vector::Zero(values.rows());
  for (int j = 0; j < length(directions); ++j)
    means += directions[j].weight * values.col(j);
  values.bottomRows(values.rows() - 1).colwise() -= means.tail(values.rows() - 1);
  return values;
}

/// Fresnel's reflectance leaps to 1 at the critical angle, and its values at the directions would
/// converge slowly and at random. So each direction takes the mean over a *band* of cosines. The
/// bands follow each other as the cosines do, and each has its direction's share of the current.
/// Any rule then has the right albedo, and keeps its scattering order.
Vector means_over_bands(const PhaseSpace &phase_space, const int face)
{
  constexpr double distinct = 1e10; // Cosines that differ by round-off share a band.
  const int count = phase_space.directions_per_octant(), axis = face / 2;
  std::map<double, std::vector<int>> bands;
  for (int j = 0; j < count; ++j)
    bands[std::round(distinct * phase_space.cosine(j, axis))].push_back(j);
  const Vector currents = phase_space.half_current_weights(axis).col(0).head(count);
  const double total = currents.sum();
  Vector means(count);
  double share = 0.; // Of an isotropic flux's current, the square of a cosine lies below it.
  for (const auto &[key, members] : bands) {
    const double least = std::sqrt(share);
    share = std::min(1., share + currents(members).sum() / total);
    means(members).setConstant(phase_space.domain.surfaces[face].albedo(least, std::sqrt(share)));
  }
  return means;
}
} // namespace

PhaseSpace::PhaseSpace(const Space &space, const Discretization &rule, const int order)
  : PhaseSpace(space, all_directions(rule, space.grid.domain), order)
{
}

PhaseSpace::PhaseSpace(const Space &space, const std::vector<Direction> &given, const int order)
  : PhaseSpace(space, space.grid.domain, given, order,
               harmonics_without_means(space.grid.domain, order, given))
{
  for (int face = 0; face < 2 * dim; ++face)
    if (domain.surfaces[face].kind == Surface::fresnel)
      reflectances[face] = means_over_bands(*this, face);
}

PhaseSpace::PhaseSpace(const Space &space, const Domain &domain, std::vector<Direction> given,
                       const int order, Matrix harmonics)
  : dim(space.dim), communicator(space.grid.communicator), grid(space.grid), space(space),
    directions(std::move(given)), domain(domain),
    levels(domain, {directions.begin(), directions.begin() + directions_per_octant()}),
    order(order), orders(harmonic_orders(order, domain)), harmonics(std::move(harmonics))
{
  for (int face = 0; face < 2 * dim; ++face)
    reflectances[face] = Vector::NullaryExpr(directions_per_octant(), [&](const Index j) {
      return domain.surfaces[face].reflectance(cosine(static_cast<int>(j), face / 2));
    });
}
} // namespace ranksweep::internal
