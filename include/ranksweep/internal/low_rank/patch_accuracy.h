#pragma once

#include <ranksweep/internal/tallies/tallies.h>

namespace ranksweep::internal
{
/// How accurately the patches are stored.
class PatchAccuracy
{
public:
  /// `tolerance` is the L² error of a group's ψ over the L² norm of its φ. The space and the fluxes
  /// must outlive this. Collective.
  PatchAccuracy(const Space &space, GroupFluxes scalar_fluxes, double tolerance);

  /// The root mean square error that each group is allowed on a patch.
  Vector allowed_errors(const std::vector<int> &cells) const;

  /// Calls `work(Real())` with the cheapest type that serves a tolerance.
  template <typename Work>
  static auto with_precision(const double tolerance, const int n_groups, const Work &work)
  {
    // Round-off goes by ψ of a patch, and the tolerance by φ of the box. Among several groups, some
    // are confined to a few patches and directions, where ψ is tens of times that.
    const double least_for_floats = n_groups > 1 ? 3e-6 : 2e-7;
    return tolerance >= least_for_floats ? work(float()) : work(double());
  }

  const GroupFluxes scalar_fluxes;
  const double tolerance;

  /// Unless it is empty, an error for each own cell and group. A patch may then also have the least
  /// of those of its cells.
  Matrix cell_errors;

private:
  const Space &space;
  Vector common_errors; ///< For each group, the error that all patches may have.
  Vector slack;         ///< The factor by which a group is below the floor, or 1.
};
} // namespace ranksweep::internal
