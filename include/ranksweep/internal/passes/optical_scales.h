#pragma once

#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
/// How far the particles of one group fly, and what becomes of them. It is the same on all ranks.
struct OpticalScales {
  /// Collective.
  explicit OpticalScales(const Transport &transport);

  /// Whether a pass depends on the iterate, as something scatters or a face lags.
  bool feeds_itself;

  /// Whether nothing leaves or is absorbed, so that the diffusion problem has no inverse.
  bool is_closed_void;

  /// Up to this order, scattering keeps so much of the moments that a pass hardly damps them.
  int peaked_order = 0;

  double largest_scattering_ratio;

  // Transport mean free paths, which are taken to end within the diameter of the box.
  double typical_path, longest_path;

  /// About how many units of round-off a flight meets at most: at its collision, and in the cells
  /// that it crosses, also between mirrors.
  double roundings_per_flight;
};
} // namespace ranksweep::internal
