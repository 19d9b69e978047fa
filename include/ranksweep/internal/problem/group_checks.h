#pragma once

#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// Throws an InputError if the materials, the spectra and the kind of problem do not go together.
void check_groups(const Model &model);

/// What is allowed in them, but may be a mistake.
std::vector<std::string> group_warnings(const Model &model);
} // namespace ranksweep::internal
