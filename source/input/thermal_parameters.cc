#include <ranksweep/internal/input/parameters.h>

namespace ranksweep::internal
{
std::vector<Parameter> thermal_parameters()
{
  using V = const Value &;
  const std::string section = "Thermal";
  return {{section, "Radiation constant", "",
           "a. A thermal problem needs it, and the speed of light as Time/Speed. They are 0.01372 "
           "and 29.98 in cm, ns, keV and GJ.",
           [](V v, Case &c) {
             c.model.thermal.radiation_constant = v.verbatim().empty() ? 0. : v.number();
           }},
          {section, "Initial temperature", "0", "Of the matter: an expression in x, y and z.",
           [](V v, Case &c) { c.model.thermal.initial_temperature = v.field(false); }},
          {section, "Initial radiation temperature", "", "Likewise. If empty, that of the matter.",
           [](V v, Case &c) {
             if (!v.verbatim().empty())
               c.model.thermal.initial_radiation_temperature = v.field(false);
           }},
          {section, "Group edges", "",
           "Increasing photon energies, in the unit of the temperature. Empty is one grey group.",
           [](V v, Case &c) { c.model.thermal.group_edges = v.numbers(); }},
          choice<OpacityMean>(
            section, "Opacity mean",
            {{"planck", OpacityMean::planck}, {"rosseland", OpacityMean::rosseland}},
            "How an opacity is averaged over a group. Planck's mean suits the emission of thin "
            "matter, and Rosseland's the conduction of thick matter.",
            [](Case & c) -> auto & { return c.model.thermal.opacity_mean; })};
}
} // namespace ranksweep::internal
