#pragma once

#include <ranksweep/internal/input/section_kinds.h>
#include <ranksweep/internal/input/value.h>

namespace ranksweep::internal
{
/// One entry of a parameter file. Its name, default, help and meaning stand in this one place.
struct Parameter {
  std::string section, name, default_value, help;
  std::function<void(const Value &, Case &)> apply;
  int min_dim = 1;      ///< Below this dimension the entry is not used.
  bool is_path = false; ///< Of a file to read, relative to the file that names it.
};

/// All parameters, in the order in which they are printed.
const std::vector<Parameter> &parameters();

/// The parts of that list for materials, and for a lattice and its pins.
std::vector<Parameter> material_parameters();
std::vector<Parameter> lattice_parameters();

/// The part for beams, and the reader of a phase function.
std::vector<Parameter> beam_parameters();
std::vector<double> read_phase_function(const Value &value);
} // namespace ranksweep::internal
