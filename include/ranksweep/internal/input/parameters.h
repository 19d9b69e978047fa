#pragma once

#include <ranksweep/internal/input/section_kinds.h>
#include <ranksweep/internal/input/value.h>

namespace ranksweep::internal
{
/// One entry of a parameter file. Its name, default, help and meaning stand in this one place.
struct Parameter {
  std::string section, name, default_value, help;
  std::function<void(const Value &, Case &)> apply;
  int min_dim = 1; ///< Below this dimension the entry is not used.
};

/// All parameters, in the order in which they are printed.
const std::vector<Parameter> &parameters();
} // namespace ranksweep::internal
