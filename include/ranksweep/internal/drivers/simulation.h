#pragma once

#include <ranksweep/internal/discretization/discrete_problem.h>
#include <ranksweep/internal/iterations/within_group_solver.h>

namespace ranksweep::internal
{
/// What is known of the solves so far, apart from the fields.
struct Statistics {
  int step = 0;          ///< The time steps made.
  bool converged = true; ///< In every step.
  int n_iterations = 0;  ///< Of the last step.
  long total_iterations = 0;
  long n_sweeps = 0;
  double estimated_error = 0.;
  Balance balance;
  StepRecord record;
};

/// All that a run needs to go on.
struct State {
  Statistics statistics;
  Vector scalar_flux;          ///< Before a steady solve, the first guess.
  Vector previous_scalar_flux; ///< One step earlier.
  AngularFlux flux;            ///< Of a steady problem only if it was asked for.
  AngularFlux previous_flux;   ///< One step earlier, for BDF2.
};

/// Solves a steady problem, or steps a time-dependent one. Everything is collective.
///
/// A time step is a steady problem with σ_t raised by a multiple of 1/(vΔt), and with the earlier
/// angular fluxes as a source.
class Simulation
{
public:
  /// `keeps_flux` asks for ψ of a steady problem. The references must outlive the simulation.
  Simulation(const DiscreteProblem &problem, const SolverSettings &settings, Observer &observer,
             bool keeps_flux, SamplingRule rule = {});

  /// Builds the operators of the next solve, unless they are there. This may find bad input.
  void prepare();

  /// Makes the steady solve, or one time step.
  void advance();
  bool is_finished() const;
  double time() const { return problem.model.time_at(state.statistics.step); }

  /// The volume source at the present time.
  Vector source() const;

  State state;
  Seconds seconds;

private:
  /// The time derivative is (now · ψ - last · ψⁿ - earlier · ψⁿ⁻¹) / (vΔt); these include 1/(vΔt).
  struct Derivative {
    double now = 0., last = 0., earlier = 0.;
  };
  Derivative next_derivative() const;

  void solve(const WithinGroupSolver::Task &task, const Vector &guess);
  void solve_steady();
  void step_in_time();
  double conserve();

  const DiscreteProblem &problem;
  const SolverSettings settings;
  Observer &observer;
  const bool keeps_flux;
  const SamplingRule rule;

  std::shared_ptr<const SweepPlan> plan;
  std::unique_ptr<WithinGroupSolver> solver;
  Sources sources;

  bool is_solved = false;
  bool has_met_round_off = false;
};

} // namespace ranksweep::internal
