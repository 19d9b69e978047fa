#include <ranksweep/internal/quadrature/fewest_directions.h>

namespace ranksweep::internal
{
FewestDirections::FewestDirections(OctantIntegral &integral, const int least_points,
                                   const int most_points, const Discretization &start)
  : tree(integral.tree), options(tree.nodes.size())
{
  std::vector<std::pair<int, OctantIntegral::Counts>> rules;
  for (int node = 0; node < length(options); ++node) {
    // Lopsided rules, and the largest, seldom repay the sweeps that try them.
    const auto [polar, azimuthal] = tree.nodes[node].piece.share_of(start, tree.dim);
    for (int p = least_points; p <= most_points; ++p)
      for (int a = tree.dim == 1 ? 1 : least_points; a <= (tree.dim == 1 ? 1 : most_points); ++a)
        if (const double least = std::round(polar * azimuthal);
            p * a >= least && (std::abs(p - a) < 2 || tree.dim == 1) &&
            (a < most_points || p < most_points || least > p * (a - 1)))
          rules.push_back({node, {p, a}});
  }
  integral.evaluate(rules);
  for (const auto &[node, counts] : rules)
    options[node].push_back({node, counts, integral.by_rule(node, counts) - integral.over(node)});
}

/// From the leaves up, each node takes its best option or its two halves.
std::vector<const FewestDirections::Option *>
FewestDirections::cheapest_cover(const double price) const
{
  const int n_nodes = length(tree.nodes);
  std::vector<double> costs(n_nodes, HUGE_VAL);
  std::vector<const Option *> best(n_nodes, nullptr);
  for (int node = n_nodes - 1; node >= 0; --node) {
    if (const int half = tree.nodes[node].first_half; half > 0)
      costs[node] = costs[half] + costs[half + 1];
    for (const Option &option : options[node])
      if (const double cost =
            option.counts[0] * option.counts[1] + price * option.error.cwiseAbs().maxCoeff();
          !(cost > costs[node])) {
        costs[node] = cost;
        best[node] = &option;
      }
  }

  std::vector<const Option *> cover;
  std::vector<bool> is_open(n_nodes);
  for (int node = 0; node < n_nodes; ++node) {
    if (tree.nodes[node].level > 0 && !is_open[node])
      continue;
    if (best[node])
      cover.push_back(best[node]);
    else
      is_open[tree.nodes[node].first_half] = is_open[tree.nodes[node].first_half + 1] = true;
  }
  return cover;
}

std::vector<Direction>
FewestDirections::rule(const double tolerance,
                       const std::function<bool(const std::vector<Direction> &)> &is_allowed) const
{
  constexpr double growth = 1.2; // The prices span eight decades.
  constexpr int n_prices = 100;
  std::vector<Direction> directions;
  for (int i = 0; i < n_prices; ++i) {
    const std::vector<const Option *> cover = cheapest_cover(std::pow(growth, i) / tolerance);
    ErrorSum errors;
    for (const Option *option : cover)
      errors.add(option->error);
    if (i + 1 < n_prices && errors.bounds().maxCoeff() > tolerance)
      continue;
    directions.clear();
    for (const Option *option : cover)
      append(directions,
             gauss_directions(tree.nodes[option->node].piece, option->counts, tree.dim));
    if (is_allowed(directions))
      break;
  }
  return directions;
}
} // namespace ranksweep::internal
