#pragma once

#include <ranksweep/internal/discretization/cross_section.h>

#include <array>

namespace ranksweep::internal
{
/// The cross sections of a within-group problem.
struct Medium {
  CrossSection scattering, absorption;
};

/// What drives a within-group problem.
struct Sources {
  Vector volume;
  std::array<Vector, 6> inflow; ///< A trace for each face of the box; zero on vacuum and mirrors.
  std::array<bool, 6> has_inflow = {}; ///< Whether that may be other than zero, on any rank.
};
} // namespace ranksweep::internal
