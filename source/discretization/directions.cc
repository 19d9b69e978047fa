#include <ranksweep/discretization/directions.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/checks.h>

namespace ranksweep
{
namespace
{
/// The directions below the plane of a 2D problem come first, and the levels rise.
std::vector<Direction> unfolded(const std::vector<Direction> &upper)
{
  std::vector<Direction> both = upper;
  for (Direction &direction : both)
    direction.omega[2] = -direction.omega[2];
  std::stable_sort(both.begin(), both.end(),
                   [](const Direction &a, const Direction &b) { return a.omega[2] < b.omega[2]; });
  internal::append(both, upper);
  for (Direction &direction : both)
    direction.weight /= 2.;
  return both;
}
} // namespace

std::vector<Direction> make_directions(const int dim, const Discretization &discretization)
{
  internal::check(discretization, dim);
  const std::vector<Direction> forward = internal::first_octant(discretization, dim);
  return internal::with_images(
    dim == 2 && !discretization.fold_mirror_directions ? unfolded(forward) : forward, dim);
}
} // namespace ranksweep
