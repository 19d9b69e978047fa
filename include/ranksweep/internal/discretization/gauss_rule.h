#pragma once

#include <vector>

namespace ranksweep::internal
{
/// A Gauss-Legendre rule on [0, 1].
struct GaussRule {
  std::vector<double> points, weights;
};
GaussRule gauss_rule(int n_points);
} // namespace ranksweep::internal
