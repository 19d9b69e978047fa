#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/input/entries.h>

namespace ranksweep::internal
{
constexpr int max_include_depth = 32;
constexpr int max_included_files = 1000;

/// Reads the set, subsection, end and include statements of a parameter file. Only the root opens
/// files. Collective.
void read_file(const Communicator &communicator, const std::string &path, Entries &entries);

/// Reads the argument of --set: Section/Entry=value.
void read_assignment(const std::string &argument, Entries &entries);
} // namespace ranksweep::internal
