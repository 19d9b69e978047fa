#pragma once

#include <ranksweep/internal/diagnostics/checks.h>

namespace ranksweep::internal
{
// Some errors show in no single pass. These checks solve a rough copy of the problem twice: as it
// is, and finer in one respect. What the copy's roughness costs is nearly the same in both, and
// cancels. They are collective, but each rank solves the copies by itself.

/// Finds whether a thermal problem would give other results with more groups. `gains` is the field
/// of the energy that the matter has gained in its run, and `hottest` the highest temperature.
Warnings check_photon_groups(const DiscreteProblem &problem, const Vector &gains, double hottest,
                             const std::vector<Position> &probes);

/// Finds an axis with few cells, whose halving would change k.
Warnings check_cells_for_k(const DiscreteProblem &problem);

/// Finds whether finer settings would change how much light Fresnel faces trap in a steady
/// problem.
Warnings check_trapped_light(const DiscreteProblem &problem);
} // namespace ranksweep::internal
