#pragma once

#include <ranksweep/internal/importance/sensitivities.h>

namespace ranksweep::internal
{
/// Adds the derivatives that the cross sections have by shading what comes straight from traced
/// point sources. `worth` has for each group what a unit of each moment of that flux adds to the
/// result by colliding, and the tally is the result. Collective.
void add_point_attenuation(const DiscreteProblem &problem, const std::vector<Matrix> &worth,
                           const TallyWeights &tally, Derivatives &derivatives);
} // namespace ranksweep::internal
