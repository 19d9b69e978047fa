#pragma once

#include <ranksweep/internal/data/part_formats.h>

namespace ranksweep::internal
{
/// A surface may have several closed shells, and programs do not agree on how to turn them. This
/// turns each outwards, but that of a cavity inwards. A cavity lies wholly inside an odd number of
/// shells of its own solid; or inside that many of any solid, if it already faces inwards.
void turn_shells(const std::vector<Position> &nodes, std::vector<PartFile::Element> &triangles);
} // namespace ranksweep::internal
