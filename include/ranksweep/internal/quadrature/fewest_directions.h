#pragma once

#include <ranksweep/internal/quadrature/piece_tree.h>

namespace ranksweep::internal
{
/// A small rule that gives each component of an integral to the tolerance, and that `is_allowed`.
///
/// It covers the octant with nodes of the integral's tree, each with from `least_points` to
/// `most_points` along each angle; a root that stays whole has at least 2. Of those rules it takes
/// the ones that minimise (directions + price × error), and raises the price until one will do. If
/// none does, it is the last.
std::vector<Direction>
fewest_directions(OctantIntegral &integral, int least_points, int most_points, double tolerance,
                  const std::function<bool(const std::vector<Direction> &)> &is_allowed);
} // namespace ranksweep::internal
