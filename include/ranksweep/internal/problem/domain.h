#pragma once

#include <ranksweep/internal/problem/surface.h>
#include <ranksweep/problem/settings.h>

#include <algorithm>
#include <cmath>

namespace ranksweep::internal
{
/// The box, but for its size: what its axes mean, and what its faces do. A cylinder and a sphere
/// are *round*. Their first axis is the radius, and a direction is given along the local axes.
struct Domain {
  bool is_round() const { return geometry != Geometry::cartesian; }

  /// The power of the radius in volumes and areas.
  int radial_power() const { return static_cast<int>(geometry); }

  /// The mean over an interval of the first axis of 1, 2π r or 4π r².
  double girth(const double lower, const double upper) const
  {
    if (geometry == Geometry::spherical)
      return 4. * M_PI / 3. * (lower * lower + lower * upper + upper * upper);
    return is_round() ? M_PI * (lower + upper) : 1.;
  }
  double girth(const double x) const { return girth(x, x); }

  /// Whether ψ depends on two angles. In a slab and a sphere it depends on Ω_x alone.
  bool has_azimuths() const { return dim > 1 || geometry == Geometry::cylindrical; }

  /// Whether the polar angles are taken with the last axis, and so with the normal of its faces.
  bool has_polar_faces() const { return dim != (geometry == Geometry::cylindrical ? 1 : 2); }

  bool is_periodic(const int axis) const { return surfaces[2L * axis].kind == Surface::periodic; }

  /// Whether what a face sends in has to wait for the next pass; see Boundary.
  bool lags(const int face) const
  {
    if (!surfaces[face].is_specular())
      return !surfaces[face].is_open();
    return face % 2 == 1 && (surfaces[face - 1].is_specular() || (face == 1 && is_round()));
  }

  /// Whether `holds(face)` for some face.
  template <typename Holds>
  bool any_face(const Holds &holds) const
  {
    for (int face = 0; face < 2 * dim; ++face)
      if (holds(face))
        return true;
    return false;
  }
  bool has_periodic_face() const
  {
    return any_face([&](const int face) { return is_periodic(face / 2); });
  }
  bool has_lagging_face() const
  {
    return any_face([&](const int face) { return lags(face); });
  }
  /// Whether light beyond a critical angle may be mirrored to and fro.
  bool traps_light() const
  {
    return any_face([&](const int face) { return surfaces[face].critical_cosine() > 0.; }) &&
           any_face([&](const int face) { return surfaces[face].is_specular() && lags(face); });
  }
  bool returns_particles() const
  {
    return any_face([&](const int face) { return !surfaces[face].is_open(); });
  }

  /// The same, but with vacuum in the place of each Lambertian face.
  Domain without_diffuse_faces() const
  {
    Domain result = *this;
    std::replace_if(
      result.surfaces.begin(), result.surfaces.end(),
      [](const Surface &surface) { return surface.kind == Surface::lambertian; }, Surface());
    return result;
  }

  int dim = 2;
  Geometry geometry = Geometry::cartesian;
  std::array<Surface, 6> surfaces = {}; ///< Face 2d is the lower one on axis d.
};
} // namespace ranksweep::internal
