#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/thermal_checks.h>

namespace ranksweep::internal
{
namespace
{
void check_zone(const Zone &zone)
{
  const std::string section = zone.name.empty() ? "Medium/" : "Medium/Region " + zone.name + "/";
  if (zone.material)
    throw InputError(zone.is_pin ? "Medium/Lattice/Map" : section + "Material",
                     "a thermal problem takes no multigroup material. Give Absorption as an "
                     "expression in T and E.");
  if (length(zone.phase_function) > 1)
    throw InputError(section + "Phase function",
                     "a thermal problem scatters isotropically. Leave this out, and scale "
                     "Scattering by 1 minus the mean cosine.");
}

void refuse_thermal_parts(const Model &model)
{
  const std::string reason =
    "only a thermal problem can have this. Set Problem = thermal, or remove it.";
  for (int face = 0; face < 2 * model.dim; ++face)
    if (model.thermal.is_black_body[face])
      throw InputError("Boundary/" + face_name(face), reason);
  for (const Zone &zone : model.zones)
    if (zone.material_energy.function)
      throw InputError(zone.material_energy.entry, reason);
  if (!model.thermal.group_edges.empty())
    throw InputError("Thermal/Group edges", reason);
  if (model.thermal.opacity_mean != OpacityMean::planck)
    throw InputError("Thermal/Opacity mean", reason);
}
} // namespace

void check_group_edges(const std::vector<double> &edges)
{
  const std::string entry = "Thermal/Group edges";
  if (length(edges) == 1 || length(edges) > max_groups + 1)
    throw InputError(entry, text("there are ", edges.size(), " edges. Give from 2 to ",
                                 max_groups + 1, ", or none for a grey problem."));
  for (int i = 0; i < length(edges); ++i)
    if (!std::isfinite(edges[i]) || (i == 0 ? edges[i] < 0. : edges[i] <= edges[i - 1]))
      throw InputError(entry,
                       text("the edge ", edges[i],
                            " is out of order. Give increasing photon energies, from 0 on."));
}

void check_thermal(const Model &model)
{
  if (!model.is_thermal())
    return refuse_thermal_parts(model);
  if (const double a = model.thermal.radiation_constant; !(a > 0. && std::isfinite(a)))
    throw InputError("Thermal/Radiation constant",
                     "a thermal problem needs a, which is positive. It is 0.01372 in cm, keV and "
                     "GJ, and 7.5657e-16 in SI units.");
  if (model.is_steady())
    throw InputError(
      "Time/End time",
      "a thermal problem depends on time. Set End time; a long run ends in the steady state.");
  if (!model.initial_flux.is_zero())
    throw InputError("Time/Initial flux", "a thermal problem starts from temperatures. Set "
                                          "Thermal/Initial radiation temperature in its place.");
  check_group_edges(model.thermal.group_edges);
  std::for_each(model.zones.begin(), model.zones.end(), check_zone);
  for (int face = 0; face < 2 * model.dim; ++face)
    if (model.thermal.is_black_body[face] &&
        (!model.inflow_spectra[face].empty() || model.inflow_spectra[face].integral))
      throw InputError("Boundary/" + face_name(face) + " spectrum",
                       "a black body has Planck's spectrum. Remove this.");
}
} // namespace ranksweep::internal
