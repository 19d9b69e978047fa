#pragma once

#include <ranksweep/internal/input/entries.h>

namespace ranksweep::internal
{
/// Appends its next line to a statement, which has lost its backslash. As in deal.II nothing
/// comes between them, except that a break between two words of a keyword, a name or a choice,
/// or beside `and` or `or`, stands for a space.
void append_line(std::string &statement, const std::string &next, const Entries &entries);
} // namespace ranksweep::internal
