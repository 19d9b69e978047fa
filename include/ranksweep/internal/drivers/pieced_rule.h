#pragma once

#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/quadrature/piece_tree.h>

namespace ranksweep::internal
{
/// The directions of a search: a tree of pieces, with a Gauss rule of one size on each.
class PiecedRule
{
public:
  /// For a model with the adaptive rule. It has at least the model's directions, resolves the given
  /// streaming paths, and integrates the order that the product rule would.
  PiecedRule(const Model &model, const std::vector<Spot> &paths);

  /// The model's discretisation with these directions, or with so many points in each piece.
  Discretization with(std::vector<Direction> directions) const;
  Discretization with_points(const int count) const { return with(tree.directions(count)); }

  /// Whether some directions integrate that order.
  bool integrates_order(std::vector<Direction> directions) const;

  /// Raises the points until its own do.
  void restore_order();

  /// The scattering order of a run with so many points, and whether a higher one is worth having.
  int order_with(int count) const;
  bool limits_order() const;

  PieceTree tree;
  int order, n_points;

private:
  const Model model;
};
} // namespace ranksweep::internal
