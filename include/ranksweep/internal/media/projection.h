#pragma once

#include <ranksweep/internal/media/cross_section.h>
#include <ranksweep/internal/media/zone_map.h>

// Coefficients are integrated with K + 2 Gauss points an axis: on each cell or, if outlines are
// resolved, on each piece of a cell between outlines and jumps. All of these are collective, and
// throw an InputError that says where a value is negative, not finite or too large.
namespace ranksweep::internal
{
CrossSection make_cross_section(const ZoneMap &zones, const FieldsByZone &fields);

/// The scattering of the zones times the moments f_l of their phase functions, for l from 1 on.
std::vector<CrossSection> make_scattering_moments(const ZoneMap &zones, int order);

/// The L² projection on the space.
Vector project(const ZoneMap &zones, const FieldsByZone &fields, double time);

/// The L² projection on one face of the box, as a trace.
Vector project_on_face(const ZoneMap &zones, int face, const Field &field, double time);

/// Calls `use(cell, zone, block)` for what each zone covers of each own cell, in their order. The
/// block is ∫ σ p_i p_j over that part, or a single number if it is that times the identity.
void for_each_part(const ZoneMap &zones, const FieldsByZone &fields,
                   const std::function<void(int, int, const Matrix &)> &use);

/// The integral over each zone of its coefficient times a field, given that integral over
/// any cell that no outline cuts.
Vector zone_products(const ZoneMap &zones, const FieldsByZone &fields, double time,
                     const Vector &field, const std::function<double(int cell)> &over_whole_cell);

/// The integral of σ φ over each zone, where `sigma` was made from `fields`.
Vector reaction_rates(const ZoneMap &zones, const FieldsByZone &fields, const CrossSection &sigma,
                      const Vector &scalar_flux);
} // namespace ranksweep::internal
