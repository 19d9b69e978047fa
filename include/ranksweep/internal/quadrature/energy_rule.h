#pragma once

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/problem/field.h>

namespace ranksweep::internal
{
/// A rule for the integral of an expression over a range of energies, which take the place of its
/// time. It follows every jump, kink and peak that the expression has at one place.
struct EnergyRule : GaussRule {
  EnergyRule(const Field &field, const Position &x, double lowest, double highest);

  bool has_converged = true; ///< Not at a pole, or with very many peaks.
};
} // namespace ranksweep::internal
