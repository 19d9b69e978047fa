#pragma once

#include <ranksweep/internal/drivers/simulation.h>

namespace ranksweep::internal
{
/// A solution held against the full-rank one for the same settings.
struct Comparison {
  Statistics statistics;
  Seconds seconds;
  std::vector<double> changes; ///< Of each iteration in the last solve.
  Vector scalar_flux;
  double scalar_flux_difference = 0.;
  double angular_flux_difference = 0.;
  Vector singular_values; ///< Of the full-rank ψ of the first group.
  int effective_rank = 0;
};

/// Solves the problem again from the start. `state` must hold ψ. Collective.
Comparison compare_with_full_rank(const DiscreteProblem &problem, const SolverSettings &settings,
                                  const State &state);
} // namespace ranksweep::internal
