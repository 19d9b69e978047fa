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
enum class Phase { constants, dimension, problem, region, output };

Phase phase_of(const Parameter &parameter)
{
  if (parameter.name == "Constants")
    return Phase::constants;
  if (parameter.section.empty())
    return Phase::dimension;
  if (parameter.section == region_section)
    return Phase::region;
  return parameter.section == "Output" ? Phase::output : Phase::problem;
}

void apply(const Entries &entries, const Phase phase, ReadingContext &context,
           const std::string &region = "")
{
  for (const Parameter &parameter : parameters()) {
    if (phase_of(parameter) != phase)
      continue;
    const std::string section = phase == Phase::region ? region : parameter.section;
    const std::string entry = Entries::path(section, parameter.name),
                      &value = entries.value(section, parameter);
    const int dim = context.result.model.dim;
    if (phase == Phase::problem && dim < parameter.min_dim) {
      if (folded(value) != parameter.default_value)
        context.warnings.push_back(text(entry, " has no effect in ", dim, "D."));
    } else if (phase != Phase::region || !value.empty()) {
      parameter.apply(Value(entry, value, context), context.result);
    }
  }
}

void warn_of_unused_time(ReadingContext &context)
{
  const Model &model = context.result.model;
  std::vector<Field> fields(model.inflow.begin(), model.inflow.end());
  for (const Zone &zone : model.zones)
    fields.push_back(zone.source);
  const auto timed = std::find_if(fields.begin(), fields.end(),
                                  [](const Field &field) { return field.depends_on_time; });
  if (timed != fields.end())
    context.warnings.push_back(timed->entry + " uses t, which is 0 as Time/End time is not set.");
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

  for (const std::string &region : entries.regions()) {
    model.zones.push_back(model.zones[0]);
    model.zones.back().name = region.substr(Entries::region_prefix.size());
    apply(entries, Phase::region, context, region);
    if (model.zones.back().where.entry.empty())
      throw InputError(
        region + "/Where",
        "the region does not say where it is. Add a condition, as in: set Where = x > 0.");
  }

  check(model);
  check(context.result.solver);
  apply(entries, Phase::output, context);
  if (model.is_steady())
    warn_of_unused_time(context);
  return context;
}
} // namespace ranksweep::internal
