#pragma once

namespace ranksweep::internal
{
/// How far the largest residual of all directions may exceed that of a few random candidates.
constexpr double candidate_slack = 30.;

/// When a low-rank pass stops sampling. Both are absolute.
struct InnerTolerances {
  double residual = 0.; ///< On the residual of a direction.
  double flux = 0.;     ///< On the change of the scalar flux from one inner step to the next.

  /// Whether the outer iteration relies on them for its error, so that no direction may be missed.
  bool bound_the_error = false;
};
} // namespace ranksweep::internal
