#pragma once

#include <ranksweep/internal/diagnostics/cooling.h>
#include <ranksweep/internal/diagnostics/heating.h>
#include <ranksweep/internal/drivers/group_solves.h>

namespace ranksweep::internal
{
/// The time steps of radiation and matter together. Each is a Newton iteration on the emission,
/// with the opacities of the last iterate, whose linear problems are transport solves. It works on
/// the MatterState of a State. Everything is collective.
class ThermalSteps
{
public:
  /// Gives the state its initial matter and radiation. The references must outlive this.
  ThermalSteps(const DiscreteProblem &problem, const SolverSettings &settings, GroupSolves &solves,
               State &state, Seconds &seconds);
  ThermalSteps(const ThermalSteps &) = delete;
  ThermalSteps &operator=(const ThermalSteps &) = delete;
  ~ThermalSteps() { solves.release(); }

  /// Completes a state that has been read from a checkpoint.
  void resume();

  /// Whether this step of BDF2 should give way to one of backward Euler.
  bool would_overshoot(const TimeStep &step) const;

  /// Solves a step that the solves have begun. It gives up after `max_rounds` linear problems.
  GroupSolves::Report solve(const TimeStep &step, const GroupSources &sources, int max_rounds);

  /// The material energy of that solution, as a field.
  Vector energy() const { return matter.nodes.field_of(energies); }

  /// Writes that solution to the state, with the balance of the radiation.
  void accept(const TimeStep &step, const GroupSources &sources, const GroupSolves::Report &report);

  /// The checks of the heated layers and of the groups' opacities, at the end of a run.
  Warnings check_matter(const Vector &noise) const;

  /// The check of fixed steps in which matter cooled fast.
  Warnings check_cooling() const { return cooling.warnings(); }

  /// The check of the directions, on the last state.
  Warnings check_directions(const GroupSources &sources, const Vector &noise) const;

private:
  Matrix nodal_fluxes() const;
  Vector history_of(const TimeStep &step) const;
  Balance balance_of(const GroupSources &sources, const GroupSolves::Report &report) const;
  bool conserves_energy(const TimeStep &step, const Balance &balance) const;
  Vector energies_of(const Vector &temperatures, const Vector &debts) const;
  std::unique_ptr<Linearization> linearize(const Vector &safe, Vector temperatures,
                                           const Vector &debts) const;
  std::unique_ptr<Linearization> first_guess(const TimeStep &step) const;
  void describe(const Linearization &about, const Vector &temperatures);

  const DiscreteProblem &problem;
  const SolverSettings &settings;
  GroupSolves &solves;
  State &state;
  Seconds &seconds;
  const Matter matter;
  CoolingWatch cooling;
  MatterStep matter_step;
  std::unique_ptr<Linearization> linear,
    next;          ///< That of the last solve, and the one about its solution.
  Vector energies; ///< At the nodes, of that solution.
  Vector initial_energies;
};
} // namespace ranksweep::internal
