// The entries that ask for a result: a tally, its importance, and its accuracy.
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/input/parameters.h>
#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/group_edges.h>

namespace ranksweep::internal
{
namespace
{
using V = const Value &;

/// The tally that is being read. It notes the text of each entry.
Tally &tally_of(V value, Case &settings)
{
  Tally &tally = settings.model.tallies.back();
  tally.definition += value.verbatim() + ';';
  return tally;
}

void set_tally_place(V value, Case &settings)
{
  Tally &tally = tally_of(value, settings);
  tally.where = value.verbatim().empty() ? value.part("1").field(false) : value.field(false);
}

void set_tally_plane(V value, Case &settings)
{
  const Model &model = settings.model;
  Tally &tally = tally_of(value, settings);
  if (value.verbatim().empty())
    return;
  std::string equation = plain_symbols(value.verbatim());
  replace_all(equation, "==", "=");
  const std::vector<Value> sides = value.part(equation).parts('=');
  int axis = 0;
  while (axis < 3 && !(length(sides) == 2 && sides[0].is(folded(axis_name(axis)))))
    ++axis;
  if (axis == 3)
    value.fail(in_quotes(value.verbatim()) +
               " is not a plane across an axis. Give the axis and a number, as in: x = 9.");
  if (axis >= model.dim)
    value.fail(text("a ", model.dim, "D problem has no ", "xyz"[axis], " axis. Choose another."));
  Position x = model.center();
  x[axis] = sides[1].number();
  if (!is_inside(model, x))
    value.fail(text("the plane is outside the mesh, which reaches from ",
                    model.mesh[axis].planes.front(), " to ", model.mesh[axis].planes.back(),
                    ". Move it into the box."));
  tally.plane = Plane{axis, x[axis]};
}

void set_reaction(V value, const Reaction reaction, const Model &model, Tally &tally)
{
  if (value.is_constant())
    value.fail(in_quotes(value.verbatim()) +
               " is both a constant and a reaction. Rename it in Medium/Constants.");
  if (tally.plane)
    value.fail("a Plane has no reaction rate. Give an expression or a list, or remove the Plane.");
  if (model.is_thermal())
    value.fail("a tally of a thermal problem cannot follow a cross section. Give an expression or "
               "a list; a region reports its own absorption.");
  tally.reaction = reaction;
}

void set_response(V value, Case &settings)
{
  const Model &model = settings.model;
  Tally &tally = tally_of(value, settings);
  const Names<Reaction> reactions = {{"absorption", Reaction::absorption},
                                     {"total", Reaction::total},
                                     {"fission", Reaction::fission},
                                     {"nu fission", Reaction::nu_fission}};
  std::vector<std::string> choices;
  for (const auto &[name, reaction] : reactions)
    if (value.is(choices.emplace_back(name)))
      return set_reaction(value, reaction, model, tally);
  if (value.is_phrase()) {
    append(choices, {"an expression", "a number for each group"});
    value.fail_as_choice(choices);
  }
  if (length(value.parts(',')) > 1) {
    tally.factors = value.numbers();
    if (length(tally.factors) != model.n_groups())
      value.fail(text("the list has ", tally.factors.size(), " values, but the problem has ",
                      counted(model.n_groups(), "group"),
                      ". Give one for each group, and write decimals with a point."));
    return;
  }
  const Expression expression = value.response();
  tally.response = expression.field;
  tally.response.is_signed = true;
  tally.response_uses_place = expression.variables.find_first_of("xyz") != std::string::npos;
  if (tally.response.depends_on_time && group_edges_of(model).empty())
    value.fail("it uses E, but " + lack_of_edges(model));
}

void set_importance(V value, Case &settings)
{
  const Model &model = settings.model;
  if (value.verbatim().empty())
    return;
  if (model.is_thermal())
    value.fail("a thermal problem is not linear, and has no adjoint here. Remove this entry.");
  if (model.kind == ProblemKind::eigenvalue) {
    if (!value.is("k"))
      value.fail("an eigenvalue problem has an importance only for k. Set Importance = k.");
    settings.output.importance.emplace();
    return;
  }
  std::vector<std::string> names;
  for (const Tally &tally : model.tallies)
    if (value.is(folded(plain_symbols(names.emplace_back(tally.name))))) {
      settings.output.importance = ImportanceSettings{length(names) - 1};
      return;
    }
  if (value.is("k"))
    value.fail("only an eigenvalue problem has a k. Set Problem = eigenvalue, or name a tally.");
  value.fail("there is no tally " + in_quotes(value.verbatim()) + ". " +
             (names.empty()
                ? "Add a subsection Tally of that name to Output."
                : suggestion(value.verbatim(), names) + "The tallies are: " + listed(names) + "."));
}

void set_sensitivities(V value, Case &settings)
{
  if (!value.boolean())
    return;
  if (settings.model.is_thermal())
    value.fail("a thermal problem is not linear, and has no adjoint here. Remove this entry.");
  if (!settings.output.importance)
    value.fail("they are those of one result. Set Output/Importance to a tally's name, or to k.");
  for (const Zone &zone : settings.model.zones)
    if (zone.name == "medium")
      value.fail("the name medium stands for what lies outside the regions. Rename that region.");
  settings.output.importance->sensitivities = true;
}

void set_accuracy(V value, Case &settings)
{
  if (value.verbatim().empty())
    return;
  const double error = value.number();
  if (!(error >= least_angular_tolerance && error < 1.))
    value.fail(text(error, " is out of range. Give a relative error from ", least_angular_tolerance,
                    " to below 1, such as 0.01 for 1%."));
  settings.accuracy.error = error;
}
} // namespace

std::vector<Parameter> importance_parameters()
{
  return {{"Output", "Importance", "",
           "The name of a tally, or k. The adjoint problem for that result is solved too.",
           set_importance},
          {"Output", "Sensitivities", "false",
           "Report how that result follows the cross sections and the source of each region.",
           set_sensitivities}};
}

std::vector<Parameter> tally_parameters()
{
  const std::string section = tally_kind().section();
  return {{section, "Where", "",
           "A condition that holds where the tally counts. Empty is everywhere. There may be any "
           "number of tallies, and they change nothing in the problem.",
           set_tally_place},
          {section, "Plane", "",
           "As in x = 9: count the currents through that plane, in place of the flux in a volume.",
           set_tally_plane},
          {section, "Response", "1",
           "What a unit flux counts: an expression in x, y, z and E, a number for each group, or "
           "absorption, total, fission or nu fission.",
           set_response}};
}

std::vector<Parameter> accuracy_parameters()
{
  return {{"Solver", "Accuracy", "",
           "The relative error that is wanted in every probe, tally and k of a steady problem. The "
           "program then refines the mesh, the degree and the directions itself.",
           set_accuracy},
          {"Solver", "Accuracy seconds", "600",
           "Accuracy begins no cycle that would end after about this time.", [](V v, Case &c) {
             if (!((c.accuracy.most_seconds = v.number()) > 0.))
               v.fail("the time is not positive. Give a number of seconds.");
           }}};
}
} // namespace ranksweep::internal
