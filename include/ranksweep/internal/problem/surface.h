#pragma once

#include <array>
#include <string>

namespace ranksweep::internal
{
/// What a face of the box does with the particles that reach it.
struct Surface {
  enum Kind { open, mirror, periodic, lambertian, fresnel };

  /// These two are open if they send nothing back.
  static Surface with_albedo(const double albedo)
  {
    return {albedo == 0. ? open : lambertian, albedo};
  }
  static Surface with_index(const double index) { return {index == 1. ? open : fresnel, index}; }

  bool is_open() const { return kind == open; }
  bool is_specular() const { return kind == mirror || kind == fresnel; }

  /// Whether no particle is lost there.
  bool is_closed() const
  {
    return kind == mirror || kind == periodic || (kind == lambertian && value == 1.);
  }

  /// The share that stays in the box, of what comes from inside with this cosine to the normal.
  double reflectance(double cosine) const;

  /// That share of what an isotropic flux brings with cosines between these two.
  double albedo(double least_cosine = 0., double largest_cosine = 1.) const;

  /// Below it, a Fresnel face reflects everything. It is zero if there is no such angle.
  double critical_cosine() const;

  /// A particle that comes from outside, and the share of such particles that get in.
  struct Admitted {
    std::array<double, 3> direction;
    double share;
  };
  Admitted admit(std::array<double, 3> direction, int axis) const;

  /// For a message, as in "the face is periodic".
  std::string adjective() const;

  Kind kind = open;
  double value = 0.; ///< The albedo, or the refractive index inside over that outside.
};
} // namespace ranksweep::internal
