#pragma once

#include <ranksweep/internal/input/value.h>

namespace ranksweep::internal
{
/// One entry of a parameter file. Its name, default, help and meaning stand in this one place.
struct Parameter {
  std::string section, name, default_value, help;
  std::function<void(const Value &, Case &)> apply;
  int min_dim = 1; ///< Below this dimension the entry is not used.
};

/// The section of the regions' parameters. They apply to the last zone of the model, and an empty
/// value leaves the medium's.
inline const std::string region_section = "Medium/Region NAME";

/// All parameters, in the order in which they are printed.
const std::vector<Parameter> &parameters();
} // namespace ranksweep::internal
