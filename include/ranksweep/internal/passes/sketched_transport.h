#pragma once

#include <ranksweep/internal/low_rank/column_selection.h>
#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
/// The present pass of a transport, seen through one sketch S. Everything is collective.
class SketchedTransport
{
public:
  /// The right-hand side must stay as it is while this is in use.
  SketchedTransport(Transport &transport, const Sketch &sketch);

  /// S b_j for the directions of an octant, each to `tolerance`. Only `owner` gets the result.
  Factors sources(int octant, double tolerance, int owner) const;

  /// Sweeps the rays, adds to the scalar flux, and returns S D_d ψ in column dim · ray + d.
  Matrix sweep(std::vector<Ray> rays, double *scalar_flux);

private:
  /// The sketch of what a direction takes in on an axis, for a cosine of `factor`.
  void add_entry(int direction, int axis, double factor, double *result) const;

  Transport &transport;
  const PhaseSpace &phase_space;
  const Sketch &sketch;
  Matrix moments; ///< S times the moments of the source.
  Matrix history; ///< S times the spatial part of the history.
};
} // namespace ranksweep::internal
