#include <ranksweep/internal/diagnostics/undershoot.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>

namespace ranksweep::internal
{
Undershoot::Undershoot(const Space &space, const Vector &flux, double &scale)
{
  largest = scale = std::max(scale, value_range(space, flux, &place).second);
}

std::string Undershoot::describe(const int dim, const std::string &when) const
{
  return text("The scalar flux is negative in places", when, ", down to ", -place.size, " at ",
              internal::describe(place.x, dim), " against a largest value of ", largest,
              ". It is not clipped.");
}
} // namespace ranksweep::internal
