#pragma once

#include <ranksweep/internal/drivers/group_solves.h>

namespace ranksweep::internal
{
/// What each term of a volume tally counts of a solution, with a row a cell and a column a group.
/// What comes straight from traced point sources counts by the term's samples, where it has any.
/// Collective.
std::vector<Matrix> count_by_cells(const DiscreteProblem &problem, const TallyWeights &weights,
                                   const State &state);

/// What the named tallies count of a solution. `sources` are those that gave it. Collective.
std::vector<TallyValue> measure_tallies(const DiscreteProblem &problem, const GroupSolves &solves,
                                        const State &state, const GroupSources &sources);
} // namespace ranksweep::internal
