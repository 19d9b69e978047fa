#pragma once

#include <ranksweep/internal/diagnostics/step_monitor.h>
#include <ranksweep/internal/discretization/discrete_problem.h>
#include <ranksweep/internal/discretization/timed_sources.h>
#include <ranksweep/internal/drivers/beams.h>
#include <ranksweep/internal/drivers/state.h>
#include <ranksweep/internal/iterations/multigroup_solver.h>

namespace ranksweep::internal
{
/// What the caller of a simulation wants beside φ.
struct Wishes {
  bool keeps_flux = false; ///< ψ of a steady problem.
  bool checks = false;     ///< Warnings if the discretisation does not suit the solution.

  /// If set, these probes, the regions' tallies and the outflows will be reported. A steady solve
  /// converges each against its own size.
  std::optional<std::vector<Position>> probes = std::nullopt;

  SamplingRule rule = {};
  bool current = false; ///< What total_current() needs of a steady problem.
};

/// Solves a steady problem, or steps a time-dependent one. Everything is collective.
///
/// A time step is a steady problem with σ_t raised by a multiple of 1/(vΔt), and with the earlier
/// angular fluxes as a source.
class Simulation
{
public:
  /// The references must outlive the simulation.
  Simulation(const DiscreteProblem &problem, const SolverSettings &settings, Observer &observer,
             Wishes wishes);

  /// Builds the operators of the next solve, unless they are there. This may find bad input.
  void prepare();

  /// Makes the steady solve, or one time step.
  void advance();
  bool is_finished() const;
  double time() const { return problem.model.time_at(state.statistics.step); }

  /// The volume source at the present time.
  Vector source() const;

  /// Warns of what the checks find in the solution so far, if they are wished for.
  void check_solution();

  /// For each own cell, the error that the iterations may have left in φ.
  const Vector &noise() const { return monitor ? monitor->noise() : last_noise; }

  State state;
  Seconds seconds;
  double earlier_content = 0.; ///< In a resumed run, the most particles before that.

private:
  /// The time derivative is now · ψ - last · ψⁿ - earlier · ψⁿ⁻¹, over the speed.
  struct Derivative {
    double now = 0., last = 0., earlier = 0.;
  };

  Derivative next_derivative() const;
  void refuse_growth(const std::vector<double> &shifts);
  void sweep_beams(const Derivative &derivative);
  const Sources &sources_of(const int group) const
  {
    return (with_collisions.empty() ? sources : with_collisions)[group];
  }
  void solve(const std::vector<MultigroupSolver::Job> &jobs);
  void finish_group(int group, AngularFlux *history);
  void solve_steady();
  void step_in_time();
  MultigroupSolver::Job begin_step(int group, const Derivative &derivative);
  void arrange_fluxes(GroupState &group);
  void check_steady_solution();
  void warn(const Warnings &warnings);

  const DiscreteProblem &problem;
  const SolverSettings settings;
  Observer &observer;
  const Wishes wishes;
  const std::vector<Position> probes;
  const Spectrum speeds;

  std::shared_ptr<const SweepPlan> plan;
  std::unique_ptr<const PatchLayout> patches; ///< Null unless ψ is stored in patches.
  std::unique_ptr<MultigroupSolver> solver;
  std::optional<TimedSources> timed_sources;
  std::optional<StepMonitor> monitor;
  const Beams beams;
  GroupSources sources;
  GroupSources with_collisions; ///< Those plus the first collisions of the beams, if there are any.
  std::vector<Balance> beam_balances;
  std::vector<Vector> collided; ///< φ of each group without the beams, during a solve.
  Vector last_noise;
  std::vector<Vector> group_noise;
  bool is_solved = false;
  bool has_met_round_off = false;
};

} // namespace ranksweep::internal
