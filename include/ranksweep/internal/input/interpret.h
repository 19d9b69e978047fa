#pragma once

#include <ranksweep/internal/input/entries.h>

namespace ranksweep::internal
{
/// The case that the entries describe, with warnings. It passes every check that needs no mesh, or
/// an InputError names the entry at fault.
ReadingContext interpret(const Entries &entries);
} // namespace ranksweep::internal
