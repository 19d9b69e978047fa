#pragma once

#include <ranksweep/internal/discretization/cross_section.h>
#include <ranksweep/internal/discretization/space.h>

// Coefficients are integrated with K + 2 Gauss points an axis. All of these are collective, and
// throw an InputError that says where a value is negative, not finite or too large.
namespace ranksweep::internal
{
/// The field that holds on a given cell.
using FieldOfCell = std::function<const Field &(int cell)>;

CrossSection make_cross_section(const Space &space, const FieldOfCell &field);

/// The L² projection on the space.
Vector project(const Space &space, const FieldOfCell &field, double time);

/// The L² projection on one face of the box, as a trace.
Vector project_on_face(const Space &space, int face, const Field &field, double time);
} // namespace ranksweep::internal
