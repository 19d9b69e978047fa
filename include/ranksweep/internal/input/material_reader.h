#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/input/entries.h>

namespace ranksweep::internal
{
/// Adds each subsection Material to the context: typed in, from a library, or mixed. Collective.
void read_materials(const Entries &entries, const Communicator &communicator,
                    ReadingContext &context);
} // namespace ranksweep::internal
