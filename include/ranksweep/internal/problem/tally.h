#pragma once

#include <ranksweep/internal/problem/field.h>
#include <ranksweep/problem/cross_sections.h>

namespace ranksweep::internal
{
/// The cross section that a tally takes for its response, if it takes one.
enum class Reaction { none, absorption, total, fission, nu_fission };

/// A plane across one axis.
struct Plane {
  int axis = 0;
  double position = 0.;
};

/// A number that is counted of the flux, and changes nothing: ∫ Σ_g response φ over a volume, or
/// the same of the net current over a plane.
struct Tally {
  std::string section() const { return "Output/Tally " + name; }

  std::string name;
  Field where = {"", 1.};
  Field response = {"", 1.}; ///< The energy takes the place of its time.
  bool response_uses_place = false;
  Spectrum factors = {}; ///< On the response of each group. Empty is 1 in all.
  Reaction reaction = Reaction::none;
  std::optional<Plane> plane = std::nullopt;
  std::string definition =
    {}; ///< Its entries as they were written, by which a resumed run knows it.
};
} // namespace ranksweep::internal
