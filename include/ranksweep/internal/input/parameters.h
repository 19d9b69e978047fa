#pragma once

#include <ranksweep/internal/base/words.h>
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

  /// To set this entry changes the default of another: its section, its name and that value.
  std::optional<std::array<std::string, 3>> implies = std::nullopt;
};

/// A choice among named values. `target` gives the variable to set, whose initial value is the
/// default. The help and the messages list one name for each value.
template <typename Enum, typename Target>
Parameter choice(const std::string &section, const std::string &name, const Names<Enum> &names,
                 const std::string &help, const Target target)
{
  std::vector<std::string> listed;
  for (const auto &[spelling, value] : names)
    if (spelling == name_of(value, names))
      listed.push_back(spelling);

  const auto apply = [=](const Value &v, Case &c) {
    for (const auto &[spelling, value] : names)
      if (v.is(spelling)) {
        target(c) = value;
        return;
      }
    v.fail_as_choice(listed);
  };
  Case defaults;
  return {section, name, name_of(target(defaults), names),
          help + " Choices: " + joined(listed, ", ") + ".", apply};
}

/// All parameters, in the order in which they are printed.
const std::vector<Parameter> &parameters();

/// The parts of that list for materials, and for a lattice and its pins.
std::vector<Parameter> material_parameters();
std::vector<Parameter> lattice_parameters();

/// The parts for tables, and for the file of a region.
std::vector<Parameter> table_parameters();
std::vector<Parameter> part_parameters();

/// The parts for faces and beams, and the reader of a phase function.
std::vector<Parameter> face_parameters();
std::vector<Parameter> beam_parameters();
std::vector<double> read_phase_function(const Value &value);

/// The parts for the directions, and for radiances.
std::vector<Parameter> direction_parameters();
std::vector<Parameter> radiance_parameters();

/// The parts for the adjoint problem, for tallies, and for Accuracy.
std::vector<Parameter> importance_parameters();
std::vector<Parameter> tally_parameters();
std::vector<Parameter> accuracy_parameters();

/// The part for thermal problems.
std::vector<Parameter> thermal_parameters();

/// What follows the words "black body", if the value begins with them.
std::optional<Value> read_black_body(const Value &value);

/// A list of factors, a black body in the groups of the model, or an expression in E. That has no
/// factors until integrate_spectra() is called, as the groups are known only with all the regions.
SourceSpectrum read_spectrum(const Value &value, const Model &model);
void integrate_spectra(Model &model);
} // namespace ranksweep::internal
