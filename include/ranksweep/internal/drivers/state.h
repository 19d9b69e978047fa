#pragma once

#include <ranksweep/internal/discretization/tallies.h>
#include <ranksweep/internal/iterations/balance.h>
#include <ranksweep/internal/low_rank/angular_flux.h>
#include <ranksweep/internal/passes/transport_step.h>

namespace ranksweep::internal
{
/// The particles that come and go in one group in unit time.
struct GroupBalance {
  Balance balance;
  double scattered_in = 0., scattered_out = 0.; ///< From and to the other groups.
};

/// What is known of the solves so far, apart from the fields.
struct Statistics {
  int step = 0;          ///< The time steps made.
  bool converged = true; ///< In every step.
  int n_iterations = 0;  ///< Of the last step: the most passes that any group took.
  long total_iterations = 0;
  long n_sweeps = 0;
  double estimated_error = 0.;
  Balance balance;                          ///< Of all groups together.
  std::vector<GroupBalance> group_balances; ///< Only if the problem has materials.
  StepRecord record;                        ///< Of all groups together.
  std::optional<double> k_effective;        ///< Of an eigenvalue problem.
};

/// The fields of one energy group.
struct GroupState {
  /// φ less the uncollided part of the beams, now and one step earlier. It is the mean of `flux`.
  Vector collided() const { return scalar_flux - beams.rowwise().sum(); }
  Vector previous_collided() const { return previous_scalar_flux - previous_beams.rowwise().sum(); }

  Vector scalar_flux;          ///< Before a steady solve, the first guess.
  Vector previous_scalar_flux; ///< One step earlier.
  AngularFlux flux;            ///< Of a steady problem only if it was asked for.
  AngularFlux previous_flux;   ///< One step earlier, for BDF2.
  StepRecord record;
  Matrix beams, previous_beams; ///< The uncollided flux of each ray of each beam, a column each.
  Matrix current; ///< Of `flux` in a steady problem, if it was asked for; a column an axis.
};

/// All that a run needs to go on.
struct State {
  GroupFluxes group_fluxes() const;

  /// Brings `scalar_flux` and the record of the statistics up to date with the groups.
  void sum_groups();

  /// For each own cell, the largest rank of its patches in any group. Empty if there are none.
  Vector local_ranks() const;

  Statistics statistics;
  std::vector<GroupState> groups;
  Vector scalar_flux; ///< The sum over the groups.
};

/// The number of particles: the integral of φ over its speed, summed over the groups. Collective.
double content_of(const DiscreteProblem &problem, const State &state);

/// Fills in the balances of the statistics. `within_groups` are those that the within-group solves
/// gave, in which all that enters a group is a source and all that leaves it is absorbed.
/// Collective.
void balance_groups(const DiscreteProblem &problem, const GroupSources &sources,
                    const std::vector<Balance> &within_groups, State &state);
} // namespace ranksweep::internal
