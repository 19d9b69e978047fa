#pragma once

#include <ranksweep/internal/drivers/simulation.h>

// ψ as the sensitivities need it. They multiply it by an importance that is largest where ψ is
// faintest, and in a thick medium they need its small anisotropy. So the error of a patch goes by
// that of its faintest cell. Everything is collective.
namespace ranksweep::internal
{
/// ψ of a steady solution in patches, by one more sweep.
std::shared_ptr<PatchedFlux> sweep_for_products(const DiscreteProblem &problem,
                                                const GroupSolves &solves);

/// The steps of a run in time, and if they are asked for, its fluxes after each.
class FluxHistory
{
public:
  /// The references must outlive this.
  FluxHistory(const DiscreteProblem &problem, const SolverSettings &settings, bool keeps_fluxes,
              Observer &observer);

  /// Call it after each step. If the fluxes outgrow the memory, it warns and gives them all up.
  void record(const Simulation &simulation);

  bool has_fluxes() const { return keeps_fluxes; }

  /// Hands over the last fluxes that it still has: φ, the beams and the patches.
  State take_last();

  std::vector<TimeStep> steps;
  double bytes = 0.; ///< That the fluxes of all steps have taken, over all ranks.

private:
  struct Fluxes {
    Eigen::MatrixXf fields; ///< For each group, φ and then its beams; each over its scale.
    Vector scales;
    std::shared_ptr<PatchedFlux> patches;
  };

  std::shared_ptr<PatchedFlux> compress(const Simulation &simulation);

  const DiscreteProblem &problem;
  const SolverSettings &settings;
  Observer &observer;
  bool keeps_fluxes;
  const double most_bytes;
  std::optional<PatchLayout> layout; ///< If the run has no patches of its own.
  std::vector<Fluxes> fluxes;
};
} // namespace ranksweep::internal
