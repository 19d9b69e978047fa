#pragma once

#include <ranksweep/internal/discretization/worst_place.h>

namespace ranksweep::internal
{
/// The lowest value of a flux, if it is negative.
struct Undershoot {
  /// Polynomials dip below zero at any sharp edge, and even where a smooth flux touches it.
  bool matters() const
  {
    constexpr double harmless_share = 3e-3;
    return place.size > harmless_share * largest;
  }

  /// The start of a warning: where, how far and `when`.
  std::string describe(int dim, const std::string &when) const;

  WorstPlace place; ///< Its size is the depth below zero.
  double largest;   ///< Value of the flux, in the whole run.
};

/// The end of a warning that blames the mesh.
inline const std::string undershoot_remedy =
  " More cells, or Mesh/Refinement/Levels there, lessen such undershoots.";
} // namespace ranksweep::internal
