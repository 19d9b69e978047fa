#pragma once

#include <ranksweep/internal/drivers/physics.h>
#include <ranksweep/internal/drivers/step_sizes.h>

namespace ranksweep::internal
{
/// Solves a steady problem, or steps a time-dependent one. Everything is collective.
class Simulation
{
public:
  /// The references must outlive the simulation.
  Simulation(const DiscreteProblem &problem, const SolverSettings &settings, Observer &observer,
             RunOptions options);

  /// Call it when the state has been read from a checkpoint.
  void resume();

  /// Builds the operators of the next solve, unless they are there. This may find bad input.
  void prepare();

  /// Makes the steady solve, or one time step.
  void advance();

  bool is_finished() const { return steps ? steps->is_finished() : is_solved; }
  double time() const { return state.statistics.clock.time; }

  /// The volume source at the present time.
  Vector source() const;

  /// Warns of what the checks find in the solution so far, if they are wished for.
  void check_solution();

  /// For each own cell, the error that the iterations may have left in φ.
  Vector noise() const { return monitor ? monitor->noise() : solves.noise(); }

  const GroupSolves &group_solves() const { return solves; }

  State state;
  TimeStep last_step = {};
  Seconds seconds;
  double earlier_content = 0.; ///< In a resumed run, the most particles before that.

private:
  void set_initial_angular_fluxes();
  void set_angular_sources(double time);
  void solve_steady();
  void take_in(const GroupSolves::Report &report);
  void step_in_time();
  std::pair<TimeStep, double> make_step();
  TimeStep next_step() const;
  GroupSolves::Report try_step(const TimeStep &step);
  Matrix watched_fields(Instant instant) const;
  void refuse_growth_by_scattering() const;
  void check_steady_solution();
  Warnings check_steady_directions() const;
  void start_watching();
  void watch(const TimeStep &step, bool breaks_pattern);
  void check_steps();
  Warnings check_step_sizes() const;
  Warnings check_transient_flux() const;
  /// The probes and tallies of φ, and then those of each group. See check_tallies().
  Warnings check_reported_numbers(bool signs, const std::string &when) const;
  void warn(const Warnings &warnings);

  const DiscreteProblem &problem;
  const SolverSettings settings;
  Observer &observer;
  const RunOptions options;
  const std::vector<Position> probes; ///< Those that are read from the field.
  GroupSolves solves;
  std::unique_ptr<Physics> physics;
  std::optional<TimedSources> timed_sources; ///< Unless the problem is steady.
  std::optional<StepSizes> steps;            ///< Likewise.
  std::optional<StepMonitor> monitor;        ///< From the first step on, if checks are wished for.
  GroupSources sources;
  bool is_solved = false;
  bool has_met_round_off = false;
  double worst_error = 0.; ///< Of a fixed step.
  TimeStep worst_step = {};
};
} // namespace ranksweep::internal
