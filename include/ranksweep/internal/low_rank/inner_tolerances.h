#pragma once

namespace ranksweep::internal
{
/// When a low-rank pass stops sampling. Both are absolute.
struct InnerTolerances {
  double residual = 0.; ///< On the residual of a direction.
  double flux = 0.;     ///< On the change of the scalar flux from one inner step to the next.
};
} // namespace ranksweep::internal
