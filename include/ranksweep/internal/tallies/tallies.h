#pragma once

#include <ranksweep/internal/media/discrete_problem.h>

namespace ranksweep::internal
{
/// φ of each group.
using GroupFluxes = std::vector<const Vector *>;

inline GroupFluxes pointers_to(const std::vector<Vector> &fields)
{
  GroupFluxes fluxes;
  for (const Vector &field : fields)
    fluxes.push_back(&field);
  return fluxes;
}

/// The same, as an Exchange takes them.
GroupFields fields_of(const GroupFluxes &fluxes);

/// The numbers that a run reports of a scalar flux. All are linear in it.
struct Tallies {
  /// Of any field. If the problem has materials, the absorption rates are left out. Collective.
  Tallies(const DiscreteProblem &problem, const std::vector<Position> &points, const Vector &field);

  /// Of the groups, whose sum is `field`. Collective.
  Tallies(const DiscreteProblem &problem, const std::vector<Position> &points, const Vector &field,
          const GroupFluxes &groups);

  /// The probes, the mean fluxes, the absorption rates, and last the named tallies.
  Vector all() const;

  std::vector<double> probes;
  Vector volumes, mean_fluxes, absorption_rates; ///< Of each zone.
  Vector named; ///< The model's own tallies. Only a State knows them.
  // Only from the groups of a problem that has materials, or several groups:
  Vector fission_rates;                   ///< Of each zone.
  Matrix group_probes, group_mean_fluxes; ///< A row a group.
};

/// The numbers of one group that a steady solve converges: Tallies::all() of its φ, and what each
/// named tally counts of it in gross. Collective.
Vector watched_tallies(const DiscreteProblem &problem, const std::vector<Position> &points,
                       int group, const Vector &field);

/// "probe 2 at (0.5, 0)", "the mean flux of region fuel", and so on, for Tallies::all().
std::string tally_name(const Model &model, const std::vector<Position> &points, int position);
} // namespace ranksweep::internal
