#include <ranksweep/internal/input/interpret.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/input/words.h>
#include <ranksweep/internal/problem/checks.h>

#include <algorithm>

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
  if (parameter.section.empty())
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

ReadingContext interpret(const Entries &entries)
{
  ReadingContext context;
  Model &model = context.result.model;
  apply(entries, Phase::constants, context);
  apply(entries, Phase::dimension, context);
  check(model.discretization, model.dim);
  apply(entries, Phase::problem, context);

  for (const std::string &name : entries.names(region_kind())) {
    model.zones.push_back(model.zones[0]);
    model.zones.back().name = name;
    apply(entries, region_kind(), name, context);
    if (model.zones.back().where.entry.empty())
      throw InputError(
        region_kind().prefix() + name + "/Where",
        "the region does not say where it is. Add a condition, as in: set Where = x > 0.");
  }

  check(model, context.result.solver);

  // Points are checked against the mesh as they are read, so it must be known to be valid.
  for (const std::string &name : entries.names(point_source_kind())) {
    model.point_sources.push_back({name});
    apply(entries, point_source_kind(), name, context);
  }
  apply(entries, Phase::output, context);
  if (context.result.output.flux_in_patches)
    choose_method_for_patches(context.result);
  if (model.is_steady())
    warn_of_unused_time(context);
  return context;
}
} // namespace ranksweep::internal
