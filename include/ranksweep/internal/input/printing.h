#pragma once

#include <ranksweep/internal/input/entries.h>

#include <ostream>

namespace ranksweep::internal
{
/// A parameter file with the value of every entry.
void print_values(std::ostream &out, const Entries &entries);

/// A parameter file with every default and its help.
void print_defaults(std::ostream &out);

/// The same as a page of the manual, in Markdown.
void print_reference(std::ostream &out);
} // namespace ranksweep::internal
