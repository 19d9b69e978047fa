#include <ranksweep/discretization/directions.h>

#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/checks.h>

namespace ranksweep
{
std::vector<Direction> make_directions(const int dim, const Discretization &discretization)
{
  internal::check(discretization, {dim});
  return internal::all_directions(discretization, {dim});
}
} // namespace ranksweep
