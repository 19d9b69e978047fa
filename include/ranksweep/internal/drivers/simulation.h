#pragma once

#include <ranksweep/internal/diagnostics/group_step_errors.h>
#include <ranksweep/internal/diagnostics/mean_flux.h>
#include <ranksweep/internal/diagnostics/step_monitor.h>
#include <ranksweep/internal/drivers/group_solves.h>
#include <ranksweep/internal/drivers/step_sizes.h>
#include <ranksweep/internal/drivers/thermal_steps.h>

namespace ranksweep::internal
{
/// Solves a steady problem, or steps a time-dependent one. Everything is collective.
class Simulation
{
public:
  /// The references must outlive the simulation.
  Simulation(const DiscreteProblem &problem, const SolverSettings &settings, Observer &observer,
             Wishes wishes);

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

  State state;
  Seconds seconds;
  double earlier_content = 0.; ///< In a resumed run, the most particles before that.

private:
  /// False if the flux grows too fast for that rate; see GroupSolves::build().
  bool build(double rate);

  void take_in(const GroupSolves::Report &report);
  void step_in_time();
  TimeStep next_step() const;
  GroupSolves::Report try_step(const TimeStep &step);
  Matrix watched_fields(Vector GroupState::*flux, const Vector &energy) const;
  void refuse_growth_by_scattering() const;
  void check_steady_solution();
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
  const Wishes wishes;
  const std::vector<Position> probes;
  const Spectrum speeds;
  const bool has_unequal_speeds;
  GroupSolves solves;
  std::optional<TimedSources> timed_sources;
  std::optional<StepSizes> steps;
  std::optional<ThermalSteps> thermal;
  std::optional<StepMonitor> monitor;
  std::optional<MeanFlux> mean_flux;
  std::optional<GroupStepErrors> group_errors;
  GroupSources sources;
  bool is_solved = false;
  bool has_met_round_off = false;
  double worst_error = 0.; ///< Of a fixed step.
  TimeStep worst_step = {};
};
} // namespace ranksweep::internal
