#include <ranksweep/internal/drivers/pieced_rule.h>

#include <ranksweep/internal/problem/anisotropy.h>

namespace ranksweep::internal
{
PiecedRule::PiecedRule(const Model &model, const std::vector<Spot> &paths)
  : tree(model.dim, {1, 1}), model(model)
{
  // Narrow strips along a path need few directions, but do not integrate a high order.
  const Discretization &start = model.discretization;
  if (wanted_order(model) > 1)
    tree = PieceTree(model.dim,
                     {divide_up(start.n_polar_angles, 4), divide_up(start.n_azimuthal_angles, 8)});
  for (const Spot &path : paths)
    tree.resolve(path, /*n_parts=*/1.);
  tree.resolve(start, power(2, n_angles(model.dim)));

  // A piece has a point for each digit that is wanted, and as many as the order needs.
  Model with_product = model;
  with_product.discretization.angular_rule = AngularRule::product;
  order = std::max(1, std::min(wanted_order(model), scattering_order(with_product)));
  n_points = std::max(2, static_cast<int>(std::lround(-std::log10(start.angular_tolerance))));
  restore_order();
}

Discretization PiecedRule::with(std::vector<Direction> directions) const
{
  return with_directions(model.discretization, std::move(directions));
}

bool PiecedRule::integrates_order(std::vector<Direction> directions) const
{
  return integrable_order(with(std::move(directions)), model, order) >= order;
}

void PiecedRule::restore_order()
{
  while (!integrates_order(tree.directions(n_points)))
    ++n_points;
}

int PiecedRule::order_with(const int count) const
{
  Model trial = model;
  trial.discretization = with_points(count);
  return scattering_order(trial);
}

bool PiecedRule::limits_order() const
{
  return order_with(n_points) < wanted_order(model);
}
} // namespace ranksweep::internal
