#include <ranksweep/internal/quadrature/fewest_directions.h>

namespace ranksweep::internal
{
namespace
{
/// A rule on a node.
struct Option {
  OctantIntegral::Counts counts;
  Vector error;
  double size; ///< Of the worst component.
};

/// The nodes that cover the octant at the least cost, each with its option.
std::vector<std::pair<int, const Option *>>
cheapest_cover(const PieceTree &tree, const std::vector<std::vector<Option>> &options,
               const double price)
{
  const int n_nodes = length(tree.nodes);
  std::vector<double> costs(n_nodes, HUGE_VAL);
  std::vector<const Option *> best(n_nodes, nullptr); // Null where the halves do better.
  for (int node = n_nodes - 1; node >= 0; --node) {
    if (const int half = tree.nodes[node].first_half; half > 0)
      costs[node] = costs[half] + costs[half + 1];
    for (const Option &option : options[node])
      if (const double cost = option.counts[0] * option.counts[1] + price * option.size;
          cost <= costs[node]) {
        costs[node] = cost;
        best[node] = &option;
      }
  }

  std::vector<std::pair<int, const Option *>> cover;
  std::vector<bool> is_open(n_nodes);
  for (int node = 0; node < n_nodes; ++node) {
    if (tree.nodes[node].level > 0 && !is_open[node])
      continue;
    if (best[node])
      cover.emplace_back(node, best[node]);
    else
      is_open[tree.nodes[node].first_half] = is_open[tree.nodes[node].first_half + 1] = true;
  }
  return cover;
}
} // namespace

std::vector<Direction>
fewest_directions(OctantIntegral &integral, const int least_points, const int most_points,
                  const double tolerance,
                  const std::function<bool(const std::vector<Direction> &)> &is_allowed)
{
  const PieceTree &tree = integral.tree;
  std::vector<OctantIntegral::Counts> rules;
  for (int p = least_points; p <= most_points; ++p)
    for (int a = least_points; a <= (tree.dim == 1 ? least_points : most_points); ++a)
      rules.push_back({p, tree.dim == 1 ? 1 : a});
  integral.evaluate(sequence(0, length(tree.nodes)), rules);
  std::vector<std::vector<Option>> options(tree.nodes.size());
  for (int node = 0; node < length(options); ++node) {
    const Vector best = integral.over(node);
    for (const OctantIntegral::Counts &counts : rules)
      if (tree.nodes[node].level > 0 || std::min(counts[0], counts[n_angles(tree.dim) - 1]) >= 2) {
        const Vector error = integral.by_rule(node, counts) - best;
        options[node].push_back({counts, error, error.cwiseAbs().maxCoeff()});
      }
  }

  // The errors of the pieces may cancel, but only in part: beyond that it would be luck, and the
  // flux beside the results poor.
  constexpr double most_cancellation = 4., growth = 1.2;
  constexpr int n_prices = 100;
  std::vector<Direction> directions;
  for (int i = 0; i < n_prices; ++i) {
    Vector sum = Vector::Zero(options[0][0].error.size()), sizes = sum;
    const auto cover = cheapest_cover(tree, options, std::pow(growth, i) / tolerance);
    for (const auto &[node, option] : cover) {
      sum += option->error;
      sizes += option->error.cwiseAbs();
    }
    if (i + 1 < n_prices &&
        std::max(sum.cwiseAbs().maxCoeff(), sizes.maxCoeff() / most_cancellation) > tolerance)
      continue;
    directions.clear();
    for (const auto &[node, option] : cover)
      append(directions, gauss_directions(tree.nodes[node].piece, option->counts, tree.dim));
    if (is_allowed(directions))
      break;
  }
  return directions;
}
} // namespace ranksweep::internal
