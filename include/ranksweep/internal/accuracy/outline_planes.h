#pragma once

#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// The mesh of a model with a plane on each outline that lies across an axis, and with cells no
/// wider than before. Those are the outlines of the regions and the tallies, the jumps inside
/// expressions, and the point sources of a slab. An axis with very many stays as it is.
std::array<Axis, 3> mesh_on_outlines(const Model &model);
} // namespace ranksweep::internal
