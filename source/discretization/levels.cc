#include <ranksweep/internal/discretization/levels.h>

#include <ranksweep/internal/base/lists.h>

namespace ranksweep::internal
{
Levels::Levels(const Domain &domain, const std::vector<Direction> &octant)
  : n_levels(length(octant)), n_steps(1)
{
  if (!domain.is_round())
    return;
  const auto is_on_first_level = [&](const Direction &direction) {
    return domain.geometry == Geometry::spherical || direction.omega[1] == octant[0].omega[1];
  };
  n_steps = static_cast<int>(std::count_if(octant.begin(), octant.end(), is_on_first_level));
  n_levels /= n_steps;

  turns.resize(octant.size());
  std::vector<double> alphas(n_levels, 0.); // On the side of the larger |μ|.
  for (int j = length(octant) - 1; j >= 0; --j) {
    double &alpha = alphas[j % n_levels];
    const double weight = octant[j].weight, steep = std::sqrt(alpha),
                 flat = std::sqrt(alpha += weight * octant[j].omega[0]),
                 gain = (steep + flat) / weight;
    turns[j] = {steep + flat, gain, {gain * steep, gain * flat}};
  }
}
} // namespace ranksweep::internal
