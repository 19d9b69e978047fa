#pragma once

#include <ranksweep/internal/importance/flux_history.h>
#include <ranksweep/internal/importance/sensitivities.h>

namespace ranksweep::internal
{
/// What the adjoint problem of a result has given.
struct Importance {
  double value = 0.; ///< The result, from the importance and the sources.
  bool converged = true;
  long n_iterations = 0;

  /// For each group, what a unit source at each place adds to the result; in time, one that lasts
  /// for the whole run. For k it is what that adds to ln k.
  std::vector<Vector> groups;

  std::optional<Derivatives> sensitivities; ///< Those of the logarithm of the result.
  double history_bytes = 0.;                ///< What the forward fluxes of all steps took.
};

/// Solves the adjoint problem for a result of a simulation that has ended. One in time needs its
/// history, and uses that up. Collective.
Importance find_importance(const DiscreteProblem &problem, const Simulation &simulation,
                           const SolverSettings &settings, const ImportanceSettings &wish,
                           FluxHistory *history, Observer &observer);
} // namespace ranksweep::internal
