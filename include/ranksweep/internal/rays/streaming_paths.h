#pragma once

#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/quadrature/piece_tree.h>

namespace ranksweep::internal
{
/// Finds the directions in which one can see far along a duct or a slit, in the fastest or the
/// slowest group.
///
/// A ray across each gap between walls gives a point inside it. From there the line of sight is
/// turned for as long as it grows longer. That climbs to the axis of a duct however narrow, since
/// the sight grows as one over the angle to it. With `is_quick`, the search gives up when it has
/// taken about as long as one pass. Collective, and all ranks get the same.
std::vector<Spot> find_streaming_paths(const DiscreteProblem &problem, bool is_quick);

/// A regular rule with more directions in those of the paths that `own` is too coarse for, or
/// nothing if there are none.
std::optional<Discretization> along_missed_paths(const Discretization &rule,
                                                 const Discretization &own,
                                                 const std::vector<Spot> &paths,
                                                 const Domain &domain);
} // namespace ranksweep::internal
