#pragma once

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/problem/angular_rule.h>

#include <functional>
#include <map>

namespace ranksweep::internal
{
/// A narrow set of directions that may carry much of a flux.
struct Spot {
  /// The part of the first octant that it reaches.
  Piece window() const;

  ByAngle<double> centre;
  ByAngle<double> reach; ///< To either side. It is infinite along an angle in which ψ is smooth.
};

/// The first octant, cut into equal pieces, of which some are halved again and again. With a Gauss
/// rule on each leaf, that is a rule of directions.
class PieceTree
{
public:
  struct Node {
    bool is_leaf() const { return first_half == 0; }

    Piece piece;
    int level = 0;
    int first_half = 0; ///< The other follows it.
  };

  PieceTree(int dim, const ByAngle<int> &n_pieces);

  void halve(int node, int angle);

  /// Halves the leaves in a spot until their widths are at most its reach over `n_parts`.
  void resolve(const Spot &spot, double n_parts);

  /// Halves the leaves until none holds more than so many directions of a regular rule.
  void resolve(const Discretization &rule, int n_directions);

  /// Halves the leaves that touch a node until they are at most twice as wide. An edge that the
  /// node has shown may go on into a wider leaf, outside its outermost points.
  void grade_round(int node);

  std::vector<int> leaves() const;
  std::vector<Direction> directions(int n_points) const;

  int dim;
  std::vector<Node> nodes; ///< The roots come first, and halves after their parents.
};

/// The errors of the pieces of an integral, for each component. They may cancel, but more than
/// fourfold would be luck.
class ErrorSum
{
public:
  void add(const Vector &error);
  Vector bounds() const;

private:
  Vector sum, sizes;
};

/// The mean over the first octant of a function with several components, by adaptive Gauss rules.
/// It calls the function with many directions at once.
class OctantIntegral
{
public:
  /// Gives a column for each direction.
  using Integrand = std::function<Matrix(const std::vector<Direction> &)>;
  using Counts = ByAngle<int>;

  /// The tree must outlive this. Each leaf's rule has `n_points` along each angle, and one more
  /// shows its error. Both miss a jump beyond their outermost points. So if the function `jumps`,
  /// a Lobatto rule shows the error, which has points on the edges.
  OctantIntegral(PieceTree &tree, Integrand integrand, int n_points, bool jumps = false);

  /// Halves the worst leaves until each component meets the tolerance, or there are `max_leaves`.
  void refine(double tolerance, int max_leaves);

  /// The bounds of its error, for each component.
  Vector error_bounds() const;

  /// The best value of the integral, over all or over a node.
  Vector total() const;
  Vector over(int node) const;

  /// Makes sure that by_rule() knows these rules, each on its node.
  void evaluate(const std::vector<std::pair<int, Counts>> &rules);
  const Vector &by_rule(const int node, const Counts &counts) const
  {
    return values.at({node, counts});
  }

  PieceTree &tree;

private:
  /// The leaves' rule, and that with more points along an angle. A count below zero is Lobatto's.
  Counts plain() const { return {n_points, tree.dim == 1 ? 1 : n_points}; }
  Counts richer(int angle) const;
  Vector error_along(const int leaf, const int angle) const
  {
    return by_rule(leaf, richer(angle)) - by_rule(leaf, plain());
  }
  void evaluate_leaves();

  const Integrand integrand;
  const int n_points;
  const bool jumps;
  std::map<std::pair<int, Counts>, Vector> values;
};
} // namespace ranksweep::internal
