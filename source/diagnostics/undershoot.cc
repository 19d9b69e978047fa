#include <ranksweep/internal/diagnostics/undershoot.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
std::string Undershoot::describe(const int dim, const std::string &when) const
{
  return text("The scalar flux is negative in places", when, ", down to ", -place.size, " at ",
              internal::describe(place.x, dim), " against a largest value of ", largest,
              ". It is not clipped.");
}
} // namespace ranksweep::internal
