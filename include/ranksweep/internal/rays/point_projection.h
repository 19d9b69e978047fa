#pragma once

#include <ranksweep/internal/rays/point_quadrature.h>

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

/// The currents forward and backward through a plane in an own cell, a column each: their
/// coefficients on that cell, as if they did not vary along the plane's axis.
Matrix currents_on(const PointQuadrature &quadrature, int cell, const Plane &plane);
} // namespace ranksweep::internal
