#pragma once

#include <vector>

namespace ranksweep::internal
{
/// A Gauss-Legendre rule on [0, 1].
struct GaussRule {
  std::vector<double> points, weights;
};
GaussRule gauss_rule(int n_points);

/// The Gauss rule of another measure, which a rule with many more points stands for.
GaussRule gauss_rule_of(const GaussRule &measure, int n_points);

/// The Gauss-Lobatto rule, which has both ends among its points.
GaussRule lobatto_rule(int n_points);
} // namespace ranksweep::internal
