#pragma once

#include <ranksweep/internal/drivers/group_solves.h>

// What rays add to a steady solution. Everything is collective.
namespace ranksweep::internal
{
/// Writes the probes and the radiances of the state, as far as the options ask for them.
void trace_results(const DiscreteProblem &problem, const GroupSolves &solves,
                   const RunOptions &options, State &state);

/// φ at some points, a row a group. It is the field's value, but the flux that comes straight from
/// a traced point source is exact, unless the point is on that source.
Matrix fluxes_at(const DiscreteProblem &problem, const State &state,
                 const std::vector<Position> &points);
} // namespace ranksweep::internal
