#include <ranksweep/internal/input/interpret.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/input/material_reader.h>
#include <ranksweep/internal/input/user_data.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/checks.h>
#include <ranksweep/internal/problem/domain_checks.h>
#include <ranksweep/internal/problem/group_checks.h>
#include <ranksweep/internal/problem/lattice.h>

#include <algorithm>
#include <set>
#include <utility>

namespace ranksweep::internal
{
namespace
{
/// Entries are read in this order, as each phase needs the earlier ones.
enum class Phase { constants, dimension, mesh, problem, named, output };

Phase phase_of(const Parameter &parameter)
{
  if (parameter.name == "Constants")
    return Phase::constants;
  if (parameter.section.empty() ||
      (parameter.section == "Thermal" && parameter.name == "Group edges"))
    return Phase::dimension;
  if (parameter.section == "Mesh")
    return Phase::mesh;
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
    if ((phase != Phase::problem && phase != Phase::mesh) || dim >= parameter.min_dim)
      parameter.apply(Value(entry, value, context), context.result);
    else if (folded(value) != parameter.default_value)
      context.warnings.push_back(text(entry, " has no effect in ", dim, "D."));
  }
}

bool sets_only_where(const Entries &entries, const std::string &section)
{
  const std::set<std::string> of_place = {"Where", "File", "Tag", "Scale"};
  return std::all_of(parameters().begin(), parameters().end(), [&](const Parameter &parameter) {
    return parameter.section != region_kind().section() || of_place.count(parameter.name) > 0 ||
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

void read_region(const Entries &entries, const std::string &name, const Communicator &communicator,
                 ReadingContext &context)
{
  const std::string section = region_kind().prefix() + name;
  std::vector<Zone> &zones = context.result.model.zones;
  zones.push_back(zones[0]);
  Zone &zone = zones.back();
  zone.name = name;
  zone.sets_only_where = sets_only_where(entries, section);
  zone.sets_cross_sections = sets_any(entries, section, {"Material", "Scattering", "Absorption"});
  if (sets_any(entries, section, {"Scattering"}))
    zone.has_default_scattering = false;
  context.next_part = {};
  apply_named(entries, region_kind(), name, context);
  refuse_two_media(entries, region_kind().section(), section);

  const bool has_file = !context.next_part.path.empty(), has_condition = !zone.where.entry.empty();
  if (!has_file && sets_any(entries, section, {"Tag", "Scale"}))
    throw InputError(section + "/File",
                     "Tag and Scale are for a region from a file. Add that, or remove them.");
  if (has_file == has_condition)
    throw InputError(
      section + "/Where",
      has_file ? "a File takes the place of this entry. Remove one of the two."
               : "the region does not say where it is. Add a condition, as in: set Where = x > 0.");
  if (has_file)
    communicator.together([&] { zone.where = read_part(section, context); });
}

void read_pins(const Entries &entries, ReadingContext &context)
{
  Model &model = context.result.model;
  for (const std::string &name : entries.names(pin_kind())) {
    if (name.size() != 1)
      throw InputError(pin_kind().prefix() + name + "/Radii",
                       "a pin is named by its one letter in the map, as in: subsection Pin u.");
    model.lattice.pins.push_back({folded(name)[0]});
    apply_named(entries, pin_kind(), name, context);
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
  apply(entries, Phase::mesh, context);
  for (const std::string &name : entries.names(table_kind())) {
    apply_named(entries, table_kind(), name, context);
    communicator.together([&] { add_table(name, context); });
  }
  read_materials(entries, communicator, context);
  communicator.together([&] { apply(entries, Phase::problem, context); }); // It may read a file.
  refuse_two_media(entries, "Medium", "Medium");
  warn_of_default_axes(entries, context);
  model.zones[0].has_default_scattering = is_default_scattering_doubtful(entries, context);
  read_pins(entries, context);

  if (model.is_thermal() && model.thermal.radiation_constant > 0. && !entries.is_set("Time/Speed"))
    throw InputError("Time/Speed", "a thermal problem needs the speed of light. It is 29.98 in cm "
                                   "and ns, and 2.998e8 in SI units.");
  for (const std::string &name : entries.names(region_kind()))
    read_region(entries, name, communicator, context);
  context.part_files.clear();
  check(model, context.result.solver);

  // Points are checked against the mesh as they are read, so it must be known to be valid.
  for (const std::string &name : entries.names(point_source_kind())) {
    model.point_sources.push_back({name});
    apply_named(entries, point_source_kind(), name, context);
  }
  for (const std::string &name : entries.names(beam_kind())) {
    model.beams.push_back({name});
    apply_named(entries, beam_kind(), name, context);
  }
  check(model);
  integrate_spectra(model);
  check_groups(model);
  for (const std::string &name : entries.names(tally_kind())) {
    model.tallies.push_back({name});
    apply_named(entries, tally_kind(), name, context);
  }
  apply(entries, Phase::output, context);
  for (const std::string &name : entries.names(radiance_kind())) {
    context.result.output.radiances.push_back({name});
    apply_named(entries, radiance_kind(), name, context);
  }
  check_traced_output(model, context.result.output);
  if (context.result.output.flux_layout != FluxLayout::plain)
    choose_method_for_patches(context.result);
  if (context.result.accuracy.error)
    check_accuracy(context);
  if (model.is_steady())
    warn_of_unused_time(context);
  for (const auto &[key, named] : context.tables) // Spectra and numbers have used them by now.
    if (const auto warning = named.table->take_warning(communicator))
      context.warnings.push_back(*warning);
  context.result.output.input_files = list_files(entries, communicator);
  return context;
}
} // namespace ranksweep::internal
