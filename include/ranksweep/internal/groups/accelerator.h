#pragma once

#include <ranksweep/internal/acceleration/diffusion.h>
#include <ranksweep/internal/groups/group.h>

#include <optional>

namespace ranksweep::internal
{
/// The diffusion problem of one group, and the estimates that it gives of the transport problem.
/// Each is made when it is first needed. Everything is collective.
class Accelerator
{
public:
  /// The group, which has this number, and the preconditioner must outlive this.
  Accelerator(const Group &group, int number, const Strategy &strategy,
              const Preconditioner &preconditioner);

  Diffusion &diffusion();

  /// The flux of a source by the user's preconditioner, or else by diffusion. That gets `n_cycles`
  /// fixed cycles, or if there are none, is solved to the tolerance.
  Vector correct(const Vector &source, int n_cycles, double tolerance);

  /// Gives back its room.
  void release() { solver.reset(); }

  /// A bound on the gap of the group's own iteration; see Equation.
  double known_gap();

  /// A cautious estimate of the relative error that passes in single precision leave in a solution.
  double single_precision_error();

  /// The source of the diffusion problem that stands for the group's own.
  Vector source_for(const Sources &sources) const;

  /// The rough size of the scalar flux that the sources will give.
  double estimate_flux(const Sources &sources);

  /// A cautious estimate of how much of a low-rank residual reaches the converged scalar flux.
  double residual_gain();

private:
  double unaccelerated_gap();

  const Group &group;
  const int number;
  const Preconditioner &preconditioner;
  const Transport &transport;
  const OpticalScales &scales;
  const Space &space;
  const Acceleration kind;
  const bool knows_cavities;
  std::optional<double> gap, gain, single_error;
  std::unique_ptr<Diffusion> solver;
};
} // namespace ranksweep::internal
