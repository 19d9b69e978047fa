#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/problem/domain.h>
#include <ranksweep/internal/problem/field.h>

#include <vector>

namespace ranksweep::internal
{
// Real spherical harmonics Y_m, scaled so that the mean of each square over the sphere is 1. The
// *moments* of a flux are the means of Y_m ψ. A phase function then scatters
//
//     Σ_m σ_s f_l(m) Y_m(Ω) φ_m.
//
// They are listed by their order l. The first is 1, and the next `dim` are √3 Ω_x, √3 Ω_y and √3
// Ω_z. A slab or a sphere has only those that do not vary about the x axis. A 2D problem has those
// that are even in z, and a 1D cylinder those that are even in y too.

/// The order l of each harmonic.
std::vector<int> harmonic_orders(int order, const Domain &domain);

/// Their values for a unit vector.
Vector harmonics_at(int order, const Domain &domain, const Position &omega);

/// The same, a column a direction.
Matrix harmonics_at(int order, const Domain &domain, const std::vector<Direction> &directions);
} // namespace ranksweep::internal
