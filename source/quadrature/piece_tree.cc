#include <ranksweep/internal/quadrature/piece_tree.h>

#include <ranksweep/internal/base/gauss_rule.h>

#include <utility>

namespace ranksweep::internal
{
namespace
{
/// See OctantIntegral::richer(). Each of Lobatto's points is a thin strip of the piece, so that no
/// direction lies exactly along an axis.
std::vector<Direction> directions_on(const Piece &piece, ByAngle<int> counts, const int dim)
{
  const int angle = counts[0] < 0 ? 0 : 1;
  if (counts[angle] > 0)
    return gauss_directions(piece, counts, dim);
  constexpr int n_strips = 10'000;
  const GaussRule lobatto = lobatto_rule(-std::exchange(counts[angle], 1));
  std::vector<Direction> result;
  for (int i = 0; i < length(lobatto.points); ++i) {
    const auto strip = static_cast<int>(std::lround(lobatto.points[i] * (n_strips - 1)));
    for (Direction direction : gauss_directions(piece.part(angle, strip, n_strips), counts, dim)) {
      direction.weight *= n_strips * lobatto.weights[i];
      result.push_back(direction);
    }
  }
  return result;
}
} // namespace

Piece Spot::window() const
{
  return {{centre[0] - reach[0], centre[1] - reach[1]},
          {centre[0] + reach[0], centre[1] + reach[1]}};
}

PieceTree::PieceTree(const int dim, const ByAngle<int> &n_pieces) : dim(dim)
{
  const int n_azimuths = dim == 1 ? 1 : n_pieces[1];
  for (int p = 0; p < n_pieces[0]; ++p)
    for (int a = 0; a < n_azimuths; ++a)
      nodes.push_back({Piece().part(0, p, n_pieces[0]).part(1, a, n_azimuths)});
}

void PieceTree::halve(const int node, const int angle)
{
  nodes[node].first_half = length(nodes);
  for (int i = 0; i < 2; ++i)
    nodes.push_back({nodes[node].piece.part(angle, i, 2), nodes[node].level + 1});
}

void PieceTree::resolve(const Spot &spot, const double n_parts)
{
  const Piece window = spot.window();
  for (int node = 0; node < length(nodes); ++node)
    if (const Piece piece = nodes[node].piece; nodes[node].is_leaf() && piece.overlaps(window)) {
      const auto excess = [&](const int a) { return piece.width(a) * n_parts / spot.reach[a]; };
      if (const int angle = dim > 1 && excess(1) > excess(0) ? 1 : 0; excess(angle) > 1.)
        halve(node, angle);
    }
}

void PieceTree::resolve(const Discretization &rule, const int n_directions)
{
  for (int node = 0; node < length(nodes); ++node)
    if (const auto [polar, azimuthal] = nodes[node].piece.share_of(rule, dim);
        nodes[node].is_leaf() && std::round(polar * azimuthal) > n_directions)
      halve(node, azimuthal > polar ? 1 : 0);
}

void PieceTree::grade_round(const int node)
{
  constexpr double just_beyond = 0.51, widest = 2.;
  const Piece piece = nodes[node].piece;
  resolve({{piece.lower[0] + piece.width(0) / 2., piece.lower[1] + piece.width(1) / 2.},
           {just_beyond * piece.width(0), just_beyond * piece.width(1)}},
          0.5 / widest);
}

std::vector<int> PieceTree::leaves() const
{
  std::vector<int> result;
  for (int node = 0; node < length(nodes); ++node)
    if (nodes[node].is_leaf())
      result.push_back(node);
  return result;
}

std::vector<Direction> PieceTree::directions(const int n_points) const
{
  std::vector<Direction> result;
  for (const int leaf : leaves())
    append(result, gauss_directions(nodes[leaf].piece, {n_points, n_points}, dim));
  return result;
}

void ErrorSum::add(const Vector &error)
{
  if (sum.size() == 0)
    sum = sizes = Vector::Zero(error.size());
  sum += error;
  sizes += error.cwiseAbs();
}

Vector ErrorSum::bounds() const
{
  constexpr double most_cancellation = 4.;
  return sum.cwiseAbs().cwiseMax(sizes / most_cancellation);
}

OctantIntegral::OctantIntegral(PieceTree &tree, Integrand integrand, const int n_points,
                               const bool jumps)
  : tree(tree), integrand(std::move(integrand)), n_points(n_points), jumps(jumps)
{
  evaluate_leaves();
}

OctantIntegral::Counts OctantIntegral::richer(const int angle) const
{
  Counts counts = plain();
  counts[angle] = jumps ? -(2 * n_points + 1) : n_points + 1; // Odd, to see a jump in the middle.
  return counts;
}

void OctantIntegral::evaluate(const std::vector<std::pair<int, Counts>> &rules)
{
  std::vector<Direction> directions;
  std::vector<Vector *> sums; // For each direction.
  for (const auto &[node, counts] : rules)
    if (const auto [entry, is_new] = values.try_emplace({node, counts}); is_new) {
      append(directions, directions_on(tree.nodes[node].piece, counts, tree.dim));
      sums.resize(directions.size(), &entry->second);
    }
  if (directions.empty())
    return;
  const Matrix columns = integrand(directions);
  for (int j = 0; j < length(directions); ++j) {
    if (sums[j]->size() == 0)
      sums[j]->setZero(columns.rows());
    *sums[j] += directions[j].weight * columns.col(j);
  }
}

void OctantIntegral::evaluate_leaves()
{
  std::vector<std::pair<int, Counts>> rules;
  for (const int leaf : tree.leaves()) {
    rules.emplace_back(leaf, plain());
    for (int angle = 0; angle < n_angles(tree.dim); ++angle)
      rules.emplace_back(leaf, richer(angle));
  }
  evaluate(rules);
}

Vector OctantIntegral::error_bounds() const
{
  ErrorSum of_all;
  for (const int leaf : tree.leaves())
    for (int angle = 0; angle < n_angles(tree.dim); ++angle)
      of_all.add(error_along(leaf, angle));
  return of_all.bounds();
}

void OctantIntegral::refine(const double tolerance, const int max_leaves)
{
  struct Error {
    double size;
    int leaf, angle;
  };
  while (true) {
    const std::vector<int> leaves = tree.leaves();
    const Vector is_unmet = (error_bounds().array() > tolerance).cast<double>();
    if (is_unmet.isZero() || length(leaves) >= max_leaves)
      return;

    std::vector<Error> errors;
    double sum = 0.;
    for (const int leaf : leaves) {
      ByAngle<double> along = {};
      for (int angle = 0; angle < n_angles(tree.dim); ++angle)
        along[angle] = error_along(leaf, angle).cwiseProduct(is_unmet).cwiseAbs().maxCoeff();
      errors.push_back({along[0] + along[1], leaf, along[1] > along[0] ? 1 : 0});
      sum += errors.back().size;
    }
    // The worst leaves, which have half of the error, go in one round.
    std::stable_sort(errors.begin(), errors.end(),
                     [](const Error &a, const Error &b) { return a.size > b.size; });
    double rest = sum;
    int n_halved = 0;
    for (; n_halved < length(errors) && rest > sum / 2.; rest -= errors[n_halved++].size)
      tree.halve(errors[n_halved].leaf, errors[n_halved].angle);
    for (int i = 0; i < n_halved; ++i)
      tree.grade_round(errors[i].leaf);
    evaluate_leaves();
  }
}

Vector OctantIntegral::over(const int node) const
{
  if (const int half = tree.nodes[node].first_half; half > 0)
    return over(half) + over(half + 1);
  Vector value = by_rule(node, plain());
  for (int angle = 0; angle < n_angles(tree.dim); ++angle)
    value += error_along(node, angle);
  return value;
}

Vector OctantIntegral::total() const
{
  Vector sum = over(0);
  for (int root = 1; root < length(tree.nodes) && tree.nodes[root].level == 0; ++root)
    sum += over(root);
  return sum;
}
} // namespace ranksweep::internal
