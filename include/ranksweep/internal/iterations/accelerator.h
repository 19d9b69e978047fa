#pragma once

#include <ranksweep/internal/acceleration/diffusion.h>
#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
/// Diffusion synthetic acceleration, the paper's (2.8), and the estimates that the diffusion
/// problem gives of the transport problem. An iterate is φ followed by the boundary's lagged
/// unknowns. All is collective.
class Accelerator
{
public:
  Accelerator(const Transport &transport, Acceleration kind);

  /// Whether one pass solves the problem, as nothing scatters and no mirror lags.
  bool is_direct() const { return !is_coupled; }

  /// The change of one pass plus its diffusion correction, which is solved to `tolerance`.
  Vector correct(Vector change, double tolerance);

  /// A first guess of the least ratio of a corrected change to the error.
  double contraction_gap() const { return gap; }

  /// The rough size of the scalar flux that the sources will give.
  double estimate_flux(const Sources &sources);

  /// A cautious estimate of how much of a low-rank residual reaches the converged scalar flux.
  double residual_gain();

  /// How much of a low-rank residual reaches the scalar flux of one pass, in a typical cell.
  double mean_free_path() const { return typical_path; }

private:
  Diffusion &diffusion();
  double unaccelerated_gap(double scattering_ratio);

  const Transport &transport;
  const PhaseSpace &phase_space;
  const Acceleration kind;
  bool is_coupled;
  bool is_singular; ///< Nothing leaves or is absorbed. Then there is no source either.
  double gap = 1., typical_path, longest_path;
  std::optional<double> gain;
  std::unique_ptr<Diffusion> solver;
};
} // namespace ranksweep::internal
