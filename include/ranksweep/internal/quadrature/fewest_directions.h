#pragma once

#include <ranksweep/internal/quadrature/piece_tree.h>

namespace ranksweep::internal
{
/// Finds small rules for an integral. Each covers the octant with nodes of the integral's tree, and
/// has a Gauss rule of its own size on each.
class FewestDirections
{
public:
  /// A node gets from `least_points` to `most_points` along each angle, and no fewer directions
  /// than the regular rule `start` has there. The integral must outlive this.
  FewestDirections(OctantIntegral &integral, int least_points, int most_points,
                   const Discretization &start);

  /// One that gives each component to the tolerance, and that `is_allowed`. It minimises
  /// (directions + price × error) for ever higher prices until one will do, or else is the last.
  std::vector<Direction>
  rule(double tolerance,
       const std::function<bool(const std::vector<Direction> &)> &is_allowed) const;

private:
  struct Option {
    int node;
    OctantIntegral::Counts counts;
    Vector error;
  };
  std::vector<const Option *> cheapest_cover(double price) const;

  const PieceTree &tree;
  std::vector<std::vector<Option>> options; ///< For each node.
};
} // namespace ranksweep::internal
