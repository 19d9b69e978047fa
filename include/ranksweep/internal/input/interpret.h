#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/input/entries.h>

namespace ranksweep::internal
{
/// The case that the entries describe, with warnings. It passes every check that needs no mesh, or
/// an InputError names the entry at fault. Collective, as it reads the files.
ReadingContext interpret(const Entries &entries, const Communicator &communicator = Communicator());
} // namespace ranksweep::internal
