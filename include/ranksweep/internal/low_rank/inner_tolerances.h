#pragma once

namespace ranksweep::internal
{
/// When a low-rank pass stops sampling. Both are absolute.
struct InnerTolerances {
  double residual = 0.; ///< ε_res of equation (3.7), on the residual of a direction.
  double flux = 0.;     ///< ε_diff of equation (3.9), on the change of φ between inner steps.

  /// Whether the outer iteration relies on them for its error. The paper's pass then holds the mean
  /// residual of all directions to the first, as that is what reaches φ.
  bool bound_the_error = false;
};
} // namespace ranksweep::internal
