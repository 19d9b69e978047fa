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
  /// The references must outlive this.
  PatchKeeper(const DiscreteProblem &problem, const SolverSettings &settings, const SweepPlan &plan,
              State &state);

  /// That of the next truncation.
  double tolerance() const;

  /// Moves the earlier fluxes of a transient to these patches, however they are stored.
  void arrange();

  /// The part of each group's pass that comes from the earlier fluxes. These are φ of each group,
  /// without its beams, at the start of the step and one step before.
  using Earlier = std::function<std::array<Vector, 2>(int group)>;
  std::vector<SweptHistory> sweep_history(const MultigroupSolver &solver, const TimeStep &step,
                                          const Earlier &earlier) const;

  /// Finishes the solves of all groups, and stores their ψ. A steady problem has no step. Returns
  /// for each own cell and group what the truncation may do to φ in later steps.
  Matrix store(const MultigroupSolver &solver, const GroupFluxes &scalar_fluxes,
               const std::optional<TimeStep> &step, const Earlier &earlier);

private:
  PatchedHistory history(const TimeStep &step, const Earlier &earlier) const;
  void arrange(std::shared_ptr<PatchedFlux> &patches, AngularFlux GroupState::*flux,
               Vector (GroupState::*scalar_flux)() const);

  const DiscreteProblem &problem;
  const SolverSettings &settings;
  const PatchLayout layout;
  State &state;
};
} // namespace ranksweep::internal
