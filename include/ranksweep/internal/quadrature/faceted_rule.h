#pragma once

#include <ranksweep/internal/quadrature/polytope.h>
#include <ranksweep/internal/quadrature/solid.h>

// The rule for a box that the facets of solids cut. The planes of the facets part it into convex
// pieces, each of which lies in one zone. All geometry is in the unit coordinates of the box.
namespace ranksweep::internal
{
/// What parts two zones in a box.
struct Wall {
  CuttingPlane plane;
  Polygon polygon; ///< Where in the plane it stands.
};

/// The part of a facet that lies in `inner`, if it has one and does not run along a flat box.
std::optional<Wall> wall_of(const Solid::Triangle &facet, int dim, const Box &inner,
                            const Box &box);

/// As piecewise_rule(), where some conditions are solids. Any other outline is taken for a plane.
/// There is no rule if one bends too much for that, in a box that is `n_halvings` smaller than a
/// cell.
std::optional<std::vector<WeightedPoint>> faceted_rule(const std::vector<const Field *> &conditions,
                                                       const std::vector<const Field *> &values,
                                                       const Box &box, int degree, int n_halvings,
                                                       bool &has_given_up);
} // namespace ranksweep::internal
