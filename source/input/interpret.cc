#include <ranksweep/internal/input/interpret.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/input/material_budget.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/checks.h>
#include <ranksweep/internal/problem/domain_checks.h>
#include <ranksweep/internal/problem/lattice.h>
#include <ranksweep/internal/problem/materials.h>

#include <algorithm>
#include <utility>

namespace ranksweep::internal
{
namespace
{
/// Entries are read in this order, as each phase needs the earlier ones.
enum class Phase { constants, dimension, problem, named, output };

Phase phase_of(const Parameter &parameter)
{
  if (parameter.name == "Constants")
    return Phase::constants;
  if (parameter.section.empty() || parameter.name == "Group edges")
    return Phase::dimension;
  if (kind_of(parameter.section))
    return Phase::named;
  return parameter.section == "Output" ? Phase::output : Phase::problem;
}

void apply(const Entries &entries, const Phase phase, ReadingContext &context)
{
  for (const Parameter &parameter : parameters()) {
    if (phase_of(parameter) != phase)
      continue;
    const std::string entry = Entries::path(parameter.section, parameter.name),
                      &value = entries.value(parameter.section, parameter);
    const int dim = context.result.model.dim;
    if (phase != Phase::problem || dim >= parameter.min_dim)
      parameter.apply(Value(entry, value, context), context.result);
    else if (folded(value) != parameter.default_value)
      context.warnings.push_back(text(entry, " has no effect in ", dim, "D."));
  }
}

void apply(const Entries &entries, const SectionKind &kind, const std::string &name,
           ReadingContext &context)
{
  const std::string in_table = kind.section(), section = kind.prefix() + name;
  for (const Parameter &parameter : parameters()) {
    if (parameter.section != in_table)
      continue;
    const std::string &value = entries.value(section, parameter);
    if (!value.empty() || !kind.inherits)
      parameter.apply(Value(Entries::path(section, parameter.name), value, context),
                      context.result);
  }
}

bool differs_from_default(const Entries &entries, const std::string &in_table,
                          const std::string &section, const std::string &name)
{
  return std::any_of(parameters().begin(), parameters().end(), [&](const Parameter &parameter) {
    return parameter.section == in_table && parameter.name == name &&
           entries.value(section, parameter) != parameter.default_value;
  });
}

bool sets_only_where(const Entries &entries, const std::string &section)
{
  return std::all_of(parameters().begin(), parameters().end(), [&](const Parameter &parameter) {
    return parameter.section != region_kind().section() || parameter.name == "Where" ||
           entries.value(section, parameter).empty();
  });
}

bool sets_any(const Entries &entries, const std::string &section,
              const std::vector<std::string> &names)
{
  return std::any_of(parameters().begin(), parameters().end(), [&](const Parameter &parameter) {
    return parameter.section == region_kind().section() &&
           std::count(names.begin(), names.end(), parameter.name) > 0 &&
           !entries.value(section, parameter).empty();
  });
}

/// The medium scatters by default. That suits a first problem, but hardly the space round
/// materials, or round regions that hold all the cross sections, or hot matter.
bool is_default_scattering_doubtful(const Entries &entries, const ReadingContext &context)
{
  const auto is_set = [&](const char *name) { return entries.is_set(text("Medium/", name)); };
  if (is_set("Scattering") || is_set("Phase function") || context.result.model.zones[0].material)
    return false;
  if (context.result.model.is_thermal() || !context.materials.empty())
    return true;
  const std::vector<std::string> regions = entries.names(region_kind());
  return !is_set("Absorption") && !is_set("Source") &&
         std::any_of(regions.begin(), regions.end(), [&](const std::string &name) {
           return sets_any(entries, region_kind().prefix() + name, {"Scattering", "Absorption"});
         });
}

/// A file that lays out one axis and never names another was written for a lower dimension.
void warn_of_default_axes(const Entries &entries, ReadingContext &context)
{
  const auto is_set = [&](const int axis, const char *what) {
    return entries.is_set(text("Mesh/", axis_name(axis), what));
  };
  const int dim = context.result.model.dim;
  for (int axis = 1; axis < dim && is_set(0, " planes"); ++axis)
    if (!is_set(axis, " planes") && !is_set(axis, " cells"))
      context.warnings.push_back(
        text("Mesh/", axis_name(axis), " planes is not set, so in ", dim,
             "D that axis reaches from -1 to 1. Set it, or set Dimension = ", axis, "."));
}

void refuse_two_media(const Entries &entries, const std::string &in_table,
                      const std::string &section)
{
  for (const char *name : {"Scattering", "Absorption", "Phase function"})
    if (differs_from_default(entries, in_table, section, "Material") &&
        differs_from_default(entries, in_table, section, name))
      throw InputError(Entries::path(section, name),
                       "a Material takes the place of this entry. Remove one of the two.");
}

SharedCrossSections read_material(const Entries &entries, const std::string &name,
                                  const Communicator &communicator, ReadingContext &context)
{
  const std::string section = material_kind().prefix() + name;
  context.next_material = {};
  apply(entries, material_kind(), name, context);
  CrossSections material = std::move(context.next_material.typed);
  if (LibraryRequest &request = context.next_material.request; !request.path.empty()) {
    for (const char *typed : {"Total", "Scattering matrix", "Nu fission", "Fission", "Chi"})
      if (differs_from_default(entries, material_kind().section(), section, typed))
        throw InputError(Entries::path(section, typed),
                         "the material also has a File. Remove one of the two.");
    request.fallback = name;
    const Spectrum speeds = material.speeds;
    try {
      communicator.together([&] { material = read_library(request, context.warnings); });
    } catch (const InputError &error) {
      throw InputError(Entries::path(section, error.entry().empty() ? "File" : error.entry()),
                       error.reason());
    }
    material.speeds = speeds.empty() ? material.speeds : speeds;
  } else if (material.total.size() == 1 && !material.births.empty() &&
             material.births[0].chi.empty()) {
    material.births[0].chi = {1.};
  }
  material.name = name;
  scale_density(material, context.next_material.density_factor);
  check(material);
  if (context.next_material.request.path.empty())
    check_typed_moments(material);
  return std::make_shared<const CrossSections>(std::move(material));
}

void read_pins(const Entries &entries, ReadingContext &context)
{
  Model &model = context.result.model;
  for (const std::string &name : entries.names(pin_kind())) {
    if (name.size() != 1)
      throw InputError(pin_kind().prefix() + name + "/Radii",
                       "a pin is named by its one letter in the map, as in: subsection Pin u.");
    model.lattice.pins.push_back({folded(name)[0]});
    apply(entries, pin_kind(), name, context);
  }
  check(model.lattice, model.dim);
  model.add_pin_zones();
}

/// Only local low rank has patches to write.
void choose_method_for_patches(Case &settings)
{
  Method &method = settings.solver.method;
  if (method != Method::automatic && method != Method::local_low_rank)
    throw InputError(
      "Output/Angular flux",
      method_name(method) +
        " has no patches. Set Angular flux = true, or Solver/Method = local low rank.");
  method = Method::local_low_rank;
  check(settings.model, settings.solver);
}

void check_traced_output(const Model &model, const OutputSettings &output)
{
  const std::string steady_only = "rays are traced only in a steady problem. ";
  if (output.traces_probes)
    require_cartesian(model, "Output/Probe method", "traced", "Set Probe method = field.");
  if (output.traces_probes && !model.is_steady())
    throw InputError("Output/Probe method", steady_only + "Set Probe method = field.");
  for (const View &view : output.radiances) {
    const std::string entry = radiance_kind().prefix() + view.name + "/Directions";
    require_cartesian(model, entry, "a radiance", "Remove it, or set Angular flux = true.");
    if (!model.is_steady())
      throw InputError(entry, steady_only + "Remove the radiance, or set Angular flux = true.");
    const auto leaves_plane = [](const Position &omega) { return omega[2] != 0.; };
    for (const BeamSource &beam : model.beams)
      if (model.dim == 2 && highest_order(model) > 0 && leaves_plane(beam.direction) &&
          std::any_of(view.directions.begin(), view.directions.end(), leaves_plane))
        throw InputError(entry, "2D does not tell +z from -z, but anisotropic scattering of beam " +
                                  beam.name +
                                  " does. Make one of their z components 0, or use 3D.");
  }
}

void check_accuracy(ReadingContext &context)
{
  const std::string entry = "Solver/Accuracy";
  Model &model = context.result.model;
  require_cartesian(model, entry, "the search for an accuracy",
                    "Remove this entry, and get error bars with --estimate-error.");
  if (!model.is_steady())
    throw InputError(entry, "only a steady problem can choose its own discretisation. Remove this "
                            "entry, and get error bars with --estimate-error.");
  if (context.result.solver.stopping_rule == StoppingRule::absolute_change)
    throw InputError(entry, "absolute change does not bound the error of the iteration. Set "
                            "Solver/Stopping rule = relative error.");
  if (context.result.output.probes.empty() && model.tallies.empty() &&
      model.kind != ProblemKind::eigenvalue && length(model.zones) == 1)
    throw InputError(entry, "there is no result to make accurate. Add Output/Probes, or a "
                            "subsection Tally to Output.");
  if (std::exchange(model.n_cycles, 0) > 0)
    context.warnings.emplace_back("Mesh/Refinement/Cycles has no effect, as Accuracy refines.");
}

void warn_of_unused_time(ReadingContext &context)
{
  const Model &model = context.result.model;
  const std::vector<const Field *> fields = model.source_fields();
  const auto timed = std::find_if(fields.begin(), fields.end(),
                                  [](const Field *field) { return field->depends_on_time; });
  if (timed != fields.end())
    context.warnings.push_back((*timed)->entry +
                               " uses t, which is 0 as Time/End time is not set.");
  if (!model.initial_flux.is_zero())
    context.warnings.emplace_back("Time/Initial flux has no effect, as Time/End time is not set.");
}
} // namespace

ReadingContext interpret(const Entries &entries, const Communicator &communicator)
{
  ReadingContext context;
  Model &model = context.result.model;
  apply(entries, Phase::constants, context);
  apply(entries, Phase::dimension, context);
  check(model.discretization, model);
  MaterialBudget budget(entries, communicator);
  for (const std::string &name : entries.names(material_kind())) {
    context.add(read_material(entries, name, communicator, context));
    budget.add(*context.materials.back());
  }
  communicator.together([&] { apply(entries, Phase::problem, context); }); // It may read a file.
  refuse_two_media(entries, "Medium", "Medium");
  warn_of_default_axes(entries, context);
  model.zones[0].has_default_scattering = is_default_scattering_doubtful(entries, context);
  read_pins(entries, context);

  if (model.is_thermal() && model.thermal.radiation_constant > 0. && !entries.is_set("Time/Speed"))
    throw InputError("Time/Speed", "a thermal problem needs the speed of light. It is 29.98 in cm "
                                   "and ns, and 2.998e8 in SI units.");
  for (const std::string &name : entries.names(region_kind())) {
    const std::string section = region_kind().prefix() + name;
    model.zones.push_back(model.zones[0]);
    Zone &zone = model.zones.back();
    zone.name = name;
    zone.sets_only_where = sets_only_where(entries, section);
    zone.sets_cross_sections = sets_any(entries, section, {"Material", "Scattering", "Absorption"});
    if (sets_any(entries, section, {"Scattering"}))
      zone.has_default_scattering = false;
    apply(entries, region_kind(), name, context);
    refuse_two_media(entries, region_kind().section(), section);
    if (zone.where.entry.empty())
      throw InputError(
        section + "/Where",
        "the region does not say where it is. Add a condition, as in: set Where = x > 0.");
  }
  check(model, context.result.solver);

  // Points are checked against the mesh as they are read, so it must be known to be valid.
  for (const std::string &name : entries.names(point_source_kind())) {
    model.point_sources.push_back({name});
    apply(entries, point_source_kind(), name, context);
  }
  for (const std::string &name : entries.names(beam_kind())) {
    model.beams.push_back({name});
    apply(entries, beam_kind(), name, context);
  }
  check(model);
  for (const std::string &name : entries.names(tally_kind())) {
    model.tallies.push_back({name});
    apply(entries, tally_kind(), name, context);
  }
  apply(entries, Phase::output, context);
  for (const std::string &name : entries.names(radiance_kind())) {
    context.result.output.radiances.push_back({name});
    apply(entries, radiance_kind(), name, context);
  }
  check_traced_output(model, context.result.output);
  if (context.result.output.flux_layout != FluxLayout::plain)
    choose_method_for_patches(context.result);
  if (context.result.accuracy.error)
    check_accuracy(context);
  if (model.is_steady())
    warn_of_unused_time(context);
  return context;
}
} // namespace ranksweep::internal
