#pragma once

#include <ranksweep/internal/drivers/state.h>
#include <ranksweep/internal/groups/multigroup_solver.h>
#include <ranksweep/internal/passes/patch_passes.h>
#include <ranksweep/internal/sources/timed_sources.h>

namespace ranksweep::internal
{
/// Keeps ψ of a State in patches, from one solve to the next. Everything is collective.
class PatchKeeper
{
public:
  /// The references must outlive this. The sweeps add any `angular_sources`, one for each group, as
  /// they are then.
  PatchKeeper(const DiscreteProblem &problem, const SolverSettings &settings, const SweepPlan &plan,
              State &state, const std::vector<AngularFlux> &angular_sources);

  /// That of the next truncation.
  double tolerance() const;

  /// Moves the earlier fluxes of a transient to these patches, however they are stored.
  void arrange();

  /// Makes the earlier fluxes the source of a step. `earlier` gives φ of a group without its beams,
  /// at the start of the step and one step before.
  void begin(const TimeStep &step, const std::function<std::array<Vector, 2>(int)> &earlier);

  /// What that source adds to the passes of each group.
  std::vector<SweptHistory> sweep_history(const MultigroupSolver &solver) const;

  /// Stores ψ of all groups, whose last passes must be loaded, and on request their current.
  /// Returns for each own cell and group what the truncation may do to φ in later steps.
  Matrix store(const MultigroupSolver &solver, const GroupFluxes &scalar_fluxes, bool with_current);

private:
  void arrange(std::shared_ptr<PatchedFlux> &patches, AngularFlux GroupState::*flux,
               Vector (GroupState::*scalar_flux)() const);

  const DiscreteProblem &problem;
  const SolverSettings &settings;
  const PatchLayout layout;
  State &state;
  const std::vector<AngularFlux> &angular_sources;
  PatchedHistory history; ///< Of the step under way.
};
} // namespace ranksweep::internal
