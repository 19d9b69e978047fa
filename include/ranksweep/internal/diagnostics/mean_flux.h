#pragma once

#include <ranksweep/internal/diagnostics/checks.h>

namespace ranksweep::internal
{
/// The mean of a linear transient over its steps. The mean over a time T nearly solves a steady
/// problem, one backward Euler step of length T, so the checks of a steady flux can be made on it.
class MeanFlux
{
public:
  /// What a group has at the end of a step.
  struct Sample {
    const Vector &flux;
    Vector uncollided; ///< The part of it that the beams carry.
    const ByFace &outflow;
  };

  /// It begins with these groups. The problem must outlive this.
  MeanFlux(const DiscreteProblem &problem, const std::vector<Sample> &groups);

  /// Takes in the next step.
  void add(double step_size, const std::vector<Sample> &groups, const GroupSources &sources,
           const Vector &noise);

  /// The checks of the cells and the directions, given the flux of the last step. Collective.
  Warnings check_cells(const Flux &last) const;
  Warnings check_directions(const Flux &last) const;

private:
  GroupFluxes sums() const { return pointers_to(summed_fluxes); }

  /// The probes that any front has passed long ago. Others see nothing like a steady flux.
  std::vector<Position> settled_probes(const Flux &last) const;

  /// All that drives the mean flux of a group.
  Sources mean_sources(int group) const;

  const DiscreteProblem &problem;

  // Integrals over the steps.
  double duration = 0.;
  std::vector<Vector> summed_fluxes;
  std::vector<Vector> summed_beams; ///< Empty if there are none.
  std::vector<ByFace> summed_outflows;
  GroupSources summed_sources; ///< With the particles that were there at first, but for beams.
  Vector summed_noise;
};
} // namespace ranksweep::internal
