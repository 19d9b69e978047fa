#pragma once

/// @file
/// The Observer of solve(). It is defined in `base/`, as every layer of the solver reports to it.

#include <ranksweep/base/observer.h>
#include <ranksweep/solver/solution.h>

#include <functional>

namespace ranksweep
{
/// A time step that has been made.
class StepReport
{
public:
  int step;    ///< From 1.
  double time; ///< At its end.

  /// A copy of the solution at that time, which you may keep. It has ψ if
  /// SolveOptions::keep_angular_flux is set. All ranks must ask together.
  /// @throws std::bad_cast if `dim` is not the problem's.
  template <int dim>
  Solution<dim> solution() const;

  std::function<internal::Result()> copy_result; ///< For the library's own use.
};
} // namespace ranksweep
