#pragma once

#include <deque>
#include <ranksweep/internal/base/dense.h>

namespace ranksweep::internal
{
/// Anderson's acceleration of an iteration x ← x + update(x). On a linear problem it does what
/// GMRES does, but it needs no linear correction, and each of its iterates is a candidate.
/// Collective.
class AndersonMixing
{
public:
  explicit AndersonMixing(const Communicator &communicator) : communicator(communicator) {}

  /// The step from the present iterate, which has this update. The caller must take that step.
  Vector step(const Vector &update);

private:
  const Communicator &communicator;
  std::deque<Vector> steps, changes; ///< The last steps, and what each did to the update.
  Vector last_update;
};
} // namespace ranksweep::internal
