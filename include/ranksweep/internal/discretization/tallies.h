#pragma once

#include <ranksweep/internal/discretization/discrete_problem.h>

namespace ranksweep::internal
{
/// The numbers that a run reports of a scalar flux. All are linear in it.
struct Tallies {
  /// Collective.
  Tallies(const DiscreteProblem &problem, const std::vector<Position> &points, const Vector &field);

  /// The probes, then the mean fluxes, then the absorption rates.
  Vector all() const;

  std::vector<double> probes;
  Vector volumes, mean_fluxes, absorption_rates; ///< Of each region, without the medium.
};

/// "probe 2 at (0.5, 0)", "the mean flux of region fuel", and so on, for Tallies::all().
std::string tally_name(const Model &model, const std::vector<Position> &points, int position);
} // namespace ranksweep::internal
