#pragma once

#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// The highest order with a moment that is not negligible, in any zone.
int highest_order(const Model &model);

/// The order that is worth having: that one, or with the adaptive rule the highest with a moment
/// above its tolerance. It is at most 31 beyond a slab, and at most what the user has set.
int wanted_order(const Model &model);

/// The order that a run uses.
int scattering_order(const Model &model);

/// Whether the moments beyond that order go into a forward peak.
inline bool uses_delta_m(const Model &model)
{
  return !model.discretization.scattering_order && scattering_order(model) < highest_order(model);
}

/// Whether the fields of a result have the current, unless the user says otherwise.
inline bool shows_current(const Model &model)
{
  return highest_order(model) > 0 || !model.beams.empty();
}

/// The number of spherical harmonics up to an order that a flux can have.
inline int n_harmonics(const int order, const Domain &domain)
{
  if (domain.dim == 1)
    return domain.has_azimuths() ? (order + 2) * (order + 2) / 4 : order + 1;
  return domain.dim == 2 ? (order + 1) * (order + 2) / 2 : (order + 1) * (order + 1);
}

/// Throws an InputError for moments that make no phase function.
void check_phase_function(const std::string &entry, const std::vector<double> &moments);

/// The same for all zones, and for a beam that cannot be solved.
void check_anisotropy(const Model &model);

/// Tells which order a rule can integrate, unless it is the product rule.
std::optional<std::string> note_on_rule(const Model &model);

/// Tells which order is used, unless all scattering is isotropic.
std::optional<std::string> note_on_order(const Model &model);
std::optional<std::string> warning_on_order(const Model &model);
} // namespace ranksweep::internal
