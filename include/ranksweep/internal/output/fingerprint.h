#pragma once

#include <ranksweep/internal/discretization/discrete_problem.h>

namespace ranksweep::internal
{
/// A few numbers that change with one part of a problem, but not with the number of ranks or with
/// the way that an expression is written.
struct Fingerprint {
  std::string name;    ///< In a checkpoint.
  std::string entry;   ///< That a message points to.
  std::string subject; ///< For that message.
  Vector values;

  /// Equal up to round-off.
  bool matches(const Vector &other) const;
};

/// The fingerprints of what the first `n_steps` steps of the given size depend on. Sources that
/// change in time are sampled at some of the steps. Collective.
std::vector<Fingerprint> fingerprints(const DiscreteProblem &problem, int n_steps,
                                      double step_size);
} // namespace ranksweep::internal
