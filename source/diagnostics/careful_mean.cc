#include <ranksweep/internal/diagnostics/careful_mean.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <queue>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/quadrature/piecewise_rule.h>

namespace ranksweep::internal
{
namespace
{
/// The parts that may be halved in one box. In 1D that finds a peak a millionth of it wide.
constexpr int max_halvings = 48;

/// Halving ends when no part may change the mean by this share.
constexpr double accuracy = 1e-3;

/// What a rule sees of a field in a part of the box.
struct Part {
  Part(const Field &field, const Box &box, const GaussRule &along_x, const GaussRule &rule,
       const double share)
    : box(box), share(share)
  {
    const int n = length(rule.points);
    std::array<int, 3> counts = {};
    for (int d = 0; d < 3; ++d)
      counts[d] = box.width(d) > 0. ? n : 1;
    for (int q = 0; q < counts[0] * counts[1] * counts[2]; ++q) {
      std::array<double, 4> unit = {};
      double weight = 1.;
      for (int d = 0, rest = q; d < 3; rest /= counts[d++]) {
        const GaussRule &own = d == 0 ? along_x : rule;
        unit[d] = own.points[rest % counts[d]];
        weight *= counts[d] == n ? own.weights[rest % n] : 1.;
      }
      const double value = field(position_in(box, unit), box.lower[3]);
      mean += weight * value;
      least = std::min(least, value);
      largest = std::max(largest, value);
    }
  }

  /// How far the bounds reach beyond what the values make likely.
  double unexplained(const Enclosure &bounds) const
  {
    const double spread = largest - least;
    return std::max({0., bounds.upper - largest - spread, least - spread - bounds.lower});
  }

  bool operator<(const Part &other) const { return doubt < other.doubt; }

  Box box;
  double share; ///< Of the whole box.
  double mean = 0., least = std::numeric_limits<double>::infinity(), largest = -least;
  double doubt = std::numeric_limits<double>::infinity(); ///< What halving it may change.
};

/// The halves along each axis that the field depends on.
std::vector<Box> halves(const Field &field, const Box &box)
{
  const Enclosure whole = field.enclose(box);
  std::vector<Box> parts = {box};
  for (int d = 0; d < 3; ++d) {
    Box plane = box;
    plane.lower[d] = plane.upper[d] = box.lower[d] + 0.37 * box.width(d); // No place of symmetry.
    if (const Enclosure flat = field.enclose(plane);
        flat.lower == whole.lower && flat.upper == whole.upper)
      continue;
    for (int i = length(parts) - 1; i >= 0; --i) {
      parts.push_back(parts[i]);
      parts[i].upper[d] = parts.back().lower[d] = box.middle(d);
    }
  }
  return parts;
}

} // namespace

double density(const Domain &domain, const Box &box, const double lower, const double upper)
{
  return box.width(0) > 0. ? domain.girth(lower, upper) / domain.girth(box.lower[0], box.upper[0])
                           : 1.;
}

GaussRule with_girth(const Domain &domain, const Box &box, GaussRule rule)
{
  for (int q = 0; q < length(rule.points); ++q) {
    const double x = box.lower[0] + rule.points[q] * box.width(0);
    rule.weights[q] *= density(domain, box, x, x);
  }
  return rule;
}

double plain_mean(const Field &field, const Box &box, const GaussRule &along_x,
                  const GaussRule &rule)
{
  return Part(field, box, along_x, rule, 1.).mean;
}

double careful_mean(const Domain &domain, const Field &field, const Box &box, const GaussRule &rule)
{
  if (const std::vector<WeightedPoint> points = piecewise_rule({}, {&field}, box, rule);
      !points.empty()) {
    double sum = 0.;
    for (const WeightedPoint &point : points) {
      const Position x = position_in(box, point.unit);
      sum += point.weight * density(domain, box, x[0], x[0]) * field(x, box.lower[3]);
    }
    return sum;
  }

  std::priority_queue<Part> parts;
  parts.emplace(field, box, with_girth(domain, box, rule), rule, 1.);
  double mean = parts.top().mean;
  for (int n = 0; n < max_halvings && parts.top().doubt > accuracy * std::abs(mean); ++n) {
    const Part parent = parts.top();
    parts.pop();
    const std::vector<Box> boxes = halves(field, parent.box);
    std::vector<Part> children;
    double change = -parent.share * parent.mean;
    for (const Box &half : boxes) {
      const double share =
        density(domain, parent.box, half.lower[0], half.upper[0]) / length(boxes);
      const Part &child = children.emplace_back(field, half, with_girth(domain, half, rule), rule,
                                                parent.share * share);
      change += child.share * child.mean;
    }
    mean += change;
    if (!std::isfinite(mean))
      break;
    for (Part &child : children) {
      const double hidden = length(boxes) > 1 ? child.unexplained(field.enclose(child.box)) : 0.;
      child.doubt = std::max(std::abs(change) / length(boxes), child.share * hidden);
      parts.push(child);
    }
  }
  return mean;
}
} // namespace ranksweep::internal
