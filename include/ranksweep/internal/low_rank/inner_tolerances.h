#pragma once

namespace ranksweep::internal
{
/// How far the largest residual of all directions may exceed that of a few random candidates. The
/// value is empirical.
constexpr double candidate_slack = 30.;

/// When a low-rank pass stops sampling. Both are absolute.
struct InnerTolerances {
  double residual = 0.; ///< ε_res of equation (3.7), on the residual of a direction.
  double flux = 0.;     ///< ε_diff of equation (3.9), on the change of φ between inner steps.

  /// Whether the outer iteration relies on them for its error, so that no direction may be missed.
  bool bound_the_error = false;
};
} // namespace ranksweep::internal
