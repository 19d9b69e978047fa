#pragma once

#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
/// Adds the L² projections of the point sources at a time to `source`. The cells that touch a point
/// share it by solid angle, and the box gets the whole of one on its boundary.
///
/// Collective. Throws an InputError on all ranks if a strength is negative or not finite.
void add_point_sources(const Space &space, const std::vector<PointEmitter> &emitters, double time,
                       Vector &source);
} // namespace ranksweep::internal
