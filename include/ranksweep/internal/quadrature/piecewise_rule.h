#pragma once

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/problem/field.h>

namespace ranksweep::internal
{
/// A quadrature point in the unit coordinates of a box. Those of flat axes are zero.
struct WeightedPoint {
  std::array<double, 4> unit;
  double weight;
  bool is_like_last = false; ///< If so, each condition holds as it does at the point before.
};

/// A quadrature rule for a box that outlines cut into pieces. Its points lie inside the pieces, and
/// its weights are positive and sum to 1. Flat axes of the box are not integrated.
///
/// The rule is empty if nothing jumps inside the box. An outline that touches the box, or lies on
/// a face up to round-off, does not count. Only a box in which many conditions may change gets a
/// rule in any case.
///
/// Solids, and fields with `outlines`, are resolved however thin their features are; other
/// functions are sampled. The work is bounded: a box with too many jumps gets `rule` on a uniform
/// grid of parts.
///
/// @param conditions Fields of which it only matters whether they are zero.
/// @param values Fields whose jumps matter.
/// @param rule Used along each axis of a piece; along slanted or curved outlines, a longer rule is.
/// @param has_given_up If not null, tells whether the jumps were too many.
std::vector<WeightedPoint> piecewise_rule(const std::vector<const Field *> &conditions,
                                          const std::vector<const Field *> &values, const Box &box,
                                          const GaussRule &rule, bool *has_given_up = nullptr);
} // namespace ranksweep::internal
