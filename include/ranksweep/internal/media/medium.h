#pragma once

#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/media/cross_section.h>

#include <array>
#include <optional>

namespace ranksweep::internal
{
/// The cross sections of a within-group problem. What scatters into other groups counts as
/// absorbed.
struct Medium {
  /// The scattering of a Legendre order, which must be there.
  const CrossSection &of_order(const int l) const { return l == 0 ? scattering : moments[l - 1]; }

  double total_mean(const int cell) const { return scattering.mean(cell) + absorption.mean(cell); }

  /// The cross section that sets the diffusion coefficient of a cell.
  double transport_mean(const int cell) const
  {
    if (transport.size() > 0)
      return transport[cell];
    return total_mean(cell) - (moments.empty() ? 0. : moments[0].mean(cell));
  }

  CrossSection scattering, absorption;
  std::vector<CrossSection> moments = {}; ///< σ_s f_l, from l = 1 on.
  std::optional<CrossSection> peak =
    std::nullopt;        ///< What delta-M scaling has taken out of each order.
  Vector transport = {}; ///< For each own cell, if it is not σ_t - σ_s f_1.
  /// σ_t, if it is known better than as a sum. Where it is constant, cells can then share an
  /// inverse.
  std::optional<CrossSection> total = std::nullopt;
  bool suits_floats = true; ///< False on all ranks if σ_t varies too much within some cell.
};

/// Whether the first moment that is left out can stand for a forward peak. Moments that alternate
/// in sign are those of a backward peak, and noisy ones may exceed the total.
inline bool is_forward_peak(const double next, const double last, const double total)
{
  return next > 0. && next <= last && next <= total;
}

/// The medium at a lower order, by Wiscombe's delta-M scaling: the first moment that is left out is
/// taken for a forward peak, and what scatters into that does not scatter at all.
Medium delta_m(const Medium &medium, int order, const Space &space);

/// What drives a within-group problem.
struct Sources {
  Vector volume;
  std::array<Vector, 6> inflow;        ///< A trace for each face of the box; it may be zero.
  std::array<bool, 6> has_inflow = {}; ///< Whether that may be other than zero, on any rank.

  Vector moments = {};            ///< The higher moments of the volume source, if it has any.
  std::vector<Vector> beams = {}; ///< The current of each beam of the problem, as a trace.

  void scale(double factor);

  /// Both must have the same parts.
  void add(double factor, const Sources &other);
};

Sources no_sources(const Space &space);

/// For each energy group.
using GroupSources = std::vector<Sources>;

Sources sum_over_groups(const GroupSources &sources);
} // namespace ranksweep::internal
