#pragma once

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/problem/domain.h>
#include <ranksweep/internal/problem/field.h>

namespace ranksweep::internal
{
/// The mean girth from `lower` to `upper`, over that of a box.
double density(const Domain &domain, const Box &box, double lower, double upper);

/// A rule for the first axis of a box, with the growth of rings or shells in its weights.
GaussRule with_girth(const Domain &domain, const Box &box, GaussRule rule);

/// The mean of a field over a box by a rule on each axis that is not flat. x has its own.
double plain_mean(const Field &field, const Box &box, const GaussRule &along_x,
                  const GaussRule &rule);

/// The mean of an expression, found by following its jumps, or by halving the box wherever its
/// bounds or two rules say that something is hidden. The work is bounded, so it may miss a peak.
double careful_mean(const Domain &domain, const Field &field, const Box &box,
                    const GaussRule &rule);

/// The point of a box with the given unit coordinates.
inline Position position_in(const Box &box, const std::array<double, 4> &unit)
{
  return {box.lower[0] + unit[0] * box.width(0), box.lower[1] + unit[1] * box.width(1),
          box.lower[2] + unit[2] * box.width(2)};
}
} // namespace ranksweep::internal
