#pragma once

#include <ranksweep/internal/input/entries.h>

namespace dealii
{
class ParameterHandler;
}

// The entries that a calling program keeps in a parameter file, beside ranksweep's.
namespace ranksweep::internal
{
/// Makes the subsections, entries and aliases of the handler known, before a file is read.
void declare_own_entries(const dealii::ParameterHandler &handler, Entries &entries);

/// Hands the handler the values that were read for it. Whatever a pattern or an action throws
/// becomes an InputError with the file and the line.
void set_own_entries(const Entries &entries, dealii::ParameterHandler &handler);
} // namespace ranksweep::internal
