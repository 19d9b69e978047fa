#pragma once

#include <ranksweep/internal/rays/point_flux.h>

namespace ranksweep::internal
{
struct PointProjection {
  Matrix moments; ///< A field in each column.
  std::array<double, 6> outflow = {};
  double correction = 0.; ///< The share of the particles that the quadrature had miscounted.
};

/// The L² projection of the moments of the flux, whose collisions and outflow add up to the
/// sources. Collective.
PointProjection project(const PointFlux &flux);
} // namespace ranksweep::internal
