#pragma once

#include <ranksweep/internal/discretization/cross_section.h>
#include <ranksweep/internal/discretization/space.h>

#include <array>

namespace ranksweep::internal
{
/// The cross sections of a within-group problem. What scatters into other groups counts as
/// absorbed.
struct Medium {
  CrossSection scattering, absorption;
};

/// What drives a within-group problem.
struct Sources {
  Vector volume;
  std::array<Vector, 6> inflow; ///< A trace for each face of the box; zero on vacuum and mirrors.
  std::array<bool, 6> has_inflow = {}; ///< Whether that may be other than zero, on any rank.

  void scale(const double factor)
  {
    volume *= factor;
    for (Vector &trace : inflow)
      trace *= factor;
  }

  void add(const double factor, const Sources &other)
  {
    volume += factor * other.volume;
    for (std::size_t face = 0; face < inflow.size(); ++face) {
      inflow[face] += factor * other.inflow[face];
      has_inflow[face] = has_inflow[face] || other.has_inflow[face];
    }
  }
};

inline Sources no_sources(const Space &space)
{
  Sources sources{Vector::Zero(space.n_dofs()), {}};
  for (int face = 0; face < 2 * space.dim; ++face)
    sources.inflow[face].setZero(space.n_trace_dofs(face));
  return sources;
}

/// For each energy group.
using GroupSources = std::vector<Sources>;

inline Sources sum_over_groups(const GroupSources &sources)
{
  Sources sum = sources[0];
  for (std::size_t g = 1; g < sources.size(); ++g)
    sum.add(1., sources[g]);
  return sum;
}
} // namespace ranksweep::internal
