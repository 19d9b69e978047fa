#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/group_checks.h>
#include <ranksweep/internal/problem/group_edges.h>
#include <ranksweep/internal/problem/library_record.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/rough_spectrum.h>

#include <set>

namespace ranksweep::internal
{
namespace
{
void check_spectrum(const std::string &entry, const Spectrum &spectrum, const int n_groups)
{
  if (!spectrum.empty() && length(spectrum) != n_groups)
    throw InputError(entry, text("the spectrum has ", counted(length(spectrum), "factor"),
                                 ", but the problem has ", counted(n_groups, "group"),
                                 ". Give one for each group, and write decimals with a point."));
  constexpr double largest_factor = 1e30;
  for (const double factor : spectrum)
    if (!(factor >= 0. && factor <= largest_factor))
      throw InputError(entry,
                       text("the factor ", factor, " is out of range. Give numbers from 0 to ",
                            largest_factor, "."));
}

void check_eigenvalue_problem(const Model &model)
{
  const std::vector<const CrossSections *> materials = model.materials();
  if (std::all_of(materials.begin(), materials.end(), [](const CrossSections *material) {
        return normalized_births(*material).empty();
      }))
    throw InputError("Problem",
                     "an eigenvalue problem needs fission, but no material in use has any. Give "
                     "one a Nu fission and a Chi, or set Problem = fixed source.");
  if (!model.is_steady())
    throw InputError(
      "Time/End time",
      "an eigenvalue problem is steady. Leave out End time, or set Problem = fixed source.");
  for (const Field *field : model.source_fields())
    if (!field->is_zero())
      throw InputError(field->entry, "an eigenvalue problem has no source and no inflow. Remove "
                                     "this, or set Problem = fixed source.");
}

/// The moments of a library are noisy, so only a mean cosine that is far too large counts. After a
/// transport correction, which a negative diagonal shows, it is not known.
std::optional<std::string> warning_on_moments(const CrossSections &material)
{
  constexpr double largest_cosine = 1.2;
  for (int from = 0; from < length(material.total); ++from) {
    double first = 0.;
    for (int to = 0; to < length(material.total); ++to)
      first += scattering_of(material, from, to, 1);
    const double all = material.total[from] - absorption_of(material, from);
    if (all > 0. && scattering_of(material, from, from) >= 0. &&
        std::abs(first) > largest_cosine * all)
      return text("Material ", material.name, " scatters group ", from + 1,
                  " with a mean cosine of ", first / all,
                  ", which cannot be. If its moments hold the factor 2l + 1, divide them by it.");
  }
  return std::nullopt;
}

/// Fitted data have small negative transfers.
std::optional<std::string> warning_on_signs(const CrossSections &material)
{
  constexpr double harmless_share = 0.01; // Of the total cross section.
  for (int from = 0; from < length(material.total); ++from)
    for (int to = 0; to < length(material.total); ++to)
      if (const double value = scattering_of(material, from, to);
          to != from && value < -harmless_share * material.total[from])
        return text("Material ", material.name, " scatters group ", from + 1, " into group ",
                    to + 1, " with the cross section ", value,
                    ", which can make the flux negative. Check its Scattering matrix.");
  return std::nullopt;
}

std::optional<std::string> warning_on_speeds(const CrossSections &material, const Spectrum &speeds)
{
  constexpr double harmless_share = 0.01;
  for (int g = 0; g < length(material.speeds); ++g)
    if (material.speeds[g] > 0. && std::abs(material.speeds[g] / speeds[g] - 1.) > harmless_share)
      return text(
        "Material ", material.name, " gives group ", g + 1, " the speed ", material.speeds[g],
        ", but a group has one speed everywhere: that of the first material, ", speeds[g], ".");
  return std::nullopt;
}
} // namespace

void check_groups(const Model &model)
{
  const std::vector<const CrossSections *> materials = model.materials();
  const int n_groups = model.n_groups();
  for (const CrossSections *material : materials) {
    check(*material);
    if (length(material->total) != n_groups)
      throw InputError("Material " + material->name + "/Total",
                       text("this material has ", material->total.size(), " groups, but material ",
                            materials[0]->name, " has ", n_groups,
                            ". Use one set of groups for all."));
  }
  for (const Zone &zone : model.zones)
    check_spectrum(zone.name.empty() ? "Medium/Source spectrum"
                                     : "Medium/Region " + zone.name + "/Source spectrum",
                   zone.spectrum, n_groups);
  for (const PointEmitter &source : model.point_sources)
    check_spectrum("Medium/Point source " + source.name + "/Source spectrum", source.spectrum,
                   n_groups);
  for (int face = 0; face < 2 * model.dim; ++face)
    check_spectrum("Boundary/" + face_name(face) + " spectrum", model.inflow_spectra[face],
                   n_groups);
  for (const BeamSource &beam : model.beams)
    check_spectrum("Boundary/Beam " + beam.name + "/Spectrum", beam.spectrum, n_groups);
  check_spectrum("Time/Initial spectrum", model.initial_spectrum, n_groups);
  if (model.kind == ProblemKind::eigenvalue)
    check_eigenvalue_problem(model);
}

std::vector<std::string> group_warnings(const Model &model)
{
  std::vector<std::string> warnings;
  if (const auto warning = warning_on_edges(model.materials()))
    warnings.push_back(*warning);
  const Spectrum speeds = model.speeds();
  const CrossSections *with_power = nullptr, *without_power = nullptr;
  bool has_speeds = false;
  std::set<std::pair<std::string, int>> warned; // The files, each with a kind of warning.
  for (const CrossSections *material : model.materials()) {
    if (!normalized_births(*material).empty())
      (material->fission.empty() ? without_power : with_power) = material;
    has_speeds = has_speeds || (!model.is_steady() && !is_zero(material->speeds));
    const std::array found = {warning_on_moments(*material), warning_on_signs(*material),
                              model.is_steady() ? std::nullopt
                                                : warning_on_speeds(*material, speeds)};
    for (int kind = 0; kind < length(found); ++kind)
      if (const std::optional<std::string> &warning = found[kind];
          warning && (!material->library || warned.emplace(material->library->path, kind).second))
        warnings.push_back(*warning);
  }
  const Spectrum driven = driving_spectrum(model);
  for (int g = 0; g < length(driven) && length(driven) > 1 && !model.is_thermal(); ++g)
    if (driven[g] > 0. &&
        std::none_of(model.zones.begin(), model.zones.end(), [&](const Zone &zone) {
          return zone.material && zone.material->total[g] > 0.;
        })) {
      warnings.push_back(text("Group ", g + 1,
                              " has a source, but a total cross section of 0 in every material. "
                              "Check the spectra of the sources, the inflow and the beams: an "
                              "empty one is group 1 alone."));
      break;
    }
  if (!model.is_steady() && model.n_groups() > 1 && !has_speeds && !model.is_thermal())
    warnings.push_back(text("No material has Speeds, so all groups move at Time/Speed, which is ",
                            model.time.speed, "."));
  if (has_speeds && model.time.speed != TimeStepping().speed)
    warnings.emplace_back("Time/Speed has no effect, as a material has Speeds.");
  if (with_power && without_power)
    warnings.push_back(
      text("Material ", without_power->name,
           " has no Fission, so its power counts Nu fission, unlike that of material ",
           with_power->name, "."));
  return warnings;
}
} // namespace ranksweep::internal
