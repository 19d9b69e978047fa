#pragma once

#include <ranksweep/internal/drivers/group_solves.h>

namespace ranksweep::internal
{
/// What the named tallies count of a solution. `sources` are those that gave it. Collective.
std::vector<TallyValue> measure_tallies(const DiscreteProblem &problem, const GroupSolves &solves,
                                        const State &state, const GroupSources &sources);
} // namespace ranksweep::internal
