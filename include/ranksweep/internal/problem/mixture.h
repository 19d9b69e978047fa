#pragma once

#include <ranksweep/internal/problem/library_record.h>

namespace ranksweep::internal
{
/// The sum of some materials, each times its factor. Each keeps its own spectrum of fission.
/// Throws an InputError for `entry` unless they have the same groups.
CrossSections mix(const std::string &entry,
                  const std::vector<LibraryRecord::Component> &components);
} // namespace ranksweep::internal
