#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/careful_mean.h>
#include <ranksweep/internal/diagnostics/suspects.h>
#include <ranksweep/internal/quadrature/crossings.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
/// A continuous expression that stays within this factor in a box hides nothing there that matters.
constexpr double harmless_range = 1.5;

/// An error of a cross section matters beside its variation if a cell is off by this many mean
/// free paths.
constexpr double least_optical_error = 0.01;

/// A source that depends on time is examined at so many equal intervals.
constexpr int n_intervals = 4;

/// Whether a field has what resolved outlines follow: a jump, or a kink of a table.
bool has_breaks(const Field &field, const Box &box)
{
  if (field.tables.empty())
    return field.enclose(box).may_jump;
  const auto outlines = field.outlines(box, Role::value);
  return !outlines || !outlines->empty();
}

class FeatureCheck
{
public:
  /// For the cells, or for a face of the box. The matter of a thermal problem takes its values
  /// `at_nodes` only.
  explicit FeatureCheck(const DiscreteProblem &problem, const int face = -1,
                        const bool at_nodes = false)
    : problem(problem), grid(problem.grid), face(face),
      cells(face < 0 ? sequence(0, grid.n_cells()) : grid.boundary_cells(face)),
      rule(gauss_rule(problem.space.line.n + 1)), nodes(lobatto_rule(problem.space.line.n)),
      at_nodes(at_nodes), follows_jumps(problem.zones.resolves_outlines && !at_nodes)
  {
  }

  /// Checks each expression among the fields of the zones. They may be those of a cross section.
  void run(const FieldsByZone &fields, const bool is_cross_section, Warnings &warnings) const
  {
    // Zones that inherit an expression share its entry, and are examined together.
    std::map<std::string, int> numbers;
    std::vector<const Field *> expressions;
    std::vector<int> of_zone(fields.size(), -1);
    for (int z = 0; z < length(fields); ++z)
      if (fields[z]->enclose) {
        of_zone[z] = numbers.try_emplace(fields[z]->entry, length(expressions)).first->second;
        if (of_zone[z] == length(expressions))
          expressions.push_back(fields[z]);
      }
    std::vector<std::vector<int>> filled(expressions.size());
    for (const int cell : cells)
      if (const int i = of_zone[problem.zones.zone(cell)]; i >= 0 && !problem.zones.parts(cell))
        filled[i].push_back(cell);

    Quantity quantity{fields, is_cross_section};
    for (int i = 0; i < length(expressions); ++i) {
      const SuspectFinder finder(grid, std::move(filled[i]), face);
      for (const double time : times_of(*expressions[i]))
        if (const auto warning = examine(*expressions[i], finder, time, quantity)) {
          warnings.push_back(*warning);
          break;
        }
    }
  }

private:
  /// What the expressions of one coefficient share.
  struct Quantity {
    const FieldsByZone &fields;
    bool is_cross_section;
    std::map<double, std::pair<double, double>> integrals = {}; ///< Of integrate(), by the time.
  };

  double counted_mean(const Field &field, const int cell, const Box &box) const
  {
    if (at_nodes)
      return plain_mean(field, interior(box), problem.space.line_of(cell, 0).nodes(), nodes);
    return plain_mean(field, box, with_girth(grid.domain, box, rule), rule);
  }

  std::vector<double> times_of(const Field &field) const
  {
    const double end_time = problem.model.time.end_time;
    if (!field.depends_on_time || end_time == 0.)
      return {0.};
    std::vector<double> times;
    for (int i = 0; i <= n_intervals; ++i)
      times.push_back(end_time * i / n_intervals);

    // A pulse may lie between those. Halving the time by the bounds leads to the strongest.
    const auto bound = [&](const double from, const double to) {
      Box box{{0., 0., 0., from}, {0., 0., 0., to}};
      for (int d = 0; d < grid.dim; ++d) {
        box.lower[d] = grid.edges(d).front();
        box.upper[d] = grid.edges(d).back();
      }
      return field.enclose(box).upper;
    };
    double from = 0., to = end_time, middle = end_time / 2.;
    for (int n = 0;
         n < std::numeric_limits<double>::digits && bound(middle, middle) < bound(from, to) / 2.;
         ++n) {
      (bound(from, middle) >= bound(middle, to) ? to : from) = middle;
      middle = (from + to) / 2.;
    }
    if (std::count(times.begin(), times.end(), middle) == 0)
      times.push_back(middle);
    return times;
  }

  std::optional<std::string> examine(const Field &field, const SuspectFinder &finder,
                                     const double time, Quantity &quantity) const
  {
    const auto doubt = [&](const Box &box) {
      const Enclosure bounds = field.enclose(box);
      return bounds.upper <= harmless_range * bounds.lower && !bounds.may_jump
               ? 0.
               : bounds.upper - bounds.lower;
    };

    Discrepancy error;
    double seen = 0., optical_error = 0., n_jumps = 0.;
    for (const Suspect &suspect : finder.find(time, doubt)) {
      const Box box = finder.box(suspect.cell, time);
      const bool jumps = has_breaks(field, interior(box));
      if (jumps && follows_jumps)
        continue;
      const double counted = counted_mean(field, suspect.cell, box),
                   excess = counted - careful_mean(grid.domain, field, box, rule),
                   measure = finder.measure(suspect.cell);
      error.add(suspect, excess * measure, {box.middle(0), box.middle(1), box.middle(2)});
      seen += suspect.weight * counted * measure;
      optical_error = std::max(
        optical_error, std::abs(excess) * std::pow(grid.box_volume(suspect.cell), 1. / grid.dim));
      n_jumps += jumps ? 1. : 0.;
    }

    // The whole integral costs more than all of the above, and is seldom needed.
    const Communicator &communicator = problem.communicator;
    error = error.of_all(communicator);
    const bool is_opaque =
      quantity.is_cross_section && communicator.max(optical_error) > least_optical_error;
    if (!error.matters(is_opaque ? 0. : communicator.sum(seen) - error.net))
      return std::nullopt;
    if (quantity.integrals.count(time) == 0)
      quantity.integrals[time] = integrate(quantity.fields, finder, time);
    const auto [counted, floor] = quantity.integrals[time];
    if (!error.matters(counted - error.net - (is_opaque ? floor : 0.)))
      return std::nullopt;

    return text(
      field.entry, " has a feature narrower than the cell at ", describe(error.worst.x, grid.dim),
      field.depends_on_time ? text(" at t = ", time) : "", ". Its integral counts as ", counted,
      ", but is about ", counted - error.net, ". ",
      follows_jumps || communicator.sum(n_jumps) == 0.
        ? "Use more cells, or Mesh/Refinement/Levels there."
      : at_nodes
        ? "Put mesh planes on its jumps, as matter is taken at the nodes of the cells."
        : "Set Discretization/Region outlines = resolved, or put mesh planes on its jumps.");
  }

  /// The integral as the cells count it, and that of its least mean over a cell.
  std::pair<double, double> integrate(const FieldsByZone &fields, const SuspectFinder &finder,
                                      const double time) const
  {
    double integral = 0., volume = 0., least = std::numeric_limits<double>::infinity();
    for (const int cell : cells) {
      const Field &field = *fields[problem.zones.zone(cell)];
      const double mean =
        field.function ? counted_mean(field, cell, finder.box(cell, time)) : field.constant;
      integral += mean * finder.measure(cell);
      volume += finder.measure(cell);
      least = std::min(least, mean);
    }
    const Communicator &communicator = problem.communicator;
    const double floor = communicator.min(least) * communicator.sum(volume);
    return {communicator.sum(integral), floor};
  }

  const DiscreteProblem &problem;
  const Grid &grid;
  const int face;
  const std::vector<int> cells;
  const GaussRule rule, nodes;
  const bool at_nodes;

public:
  bool follows_jumps;
};

/// Only a response that is nowhere negative has an integral to hold an error against.
void check_responses(const DiscreteProblem &problem, Warnings &warnings)
{
  const Model &model = problem.model;
  for (const Tally &tally : model.tallies) {
    const Field &response = tally.response;
    if (tally.plane || !response.enclose || response.depends_on_time)
      continue;
    FeatureCheck check(problem);
    check.follows_jumps = true;
    if (const Enclosure bounds = response.enclose(box_of(model));
        bounds.lower >= 0. && std::isfinite(bounds.upper) && !bounds.may_be_nan)
      check.run(FieldsByZone(model.zones.size(), &response), false, warnings);
  }
}

void check_matter(const DiscreteProblem &problem, Warnings &warnings)
{
  const Model &model = problem.model;
  const FeatureCheck at_nodes(problem, -1, true);
  for (const auto law :
       {&Zone::thermal_absorption, &Zone::thermal_scattering, &Zone::material_energy}) {
    std::vector<Field> slices(model.zones.size());
    FieldsByZone fields;
    for (int z = 0; z < length(slices); ++z) {
      if (const auto &slice = (model.zones[z].*law).slice)
        slices[z] = slice(model.sample_temperature());
      fields.push_back(&slices[z]);
    }
    at_nodes.run(fields, law != &Zone::material_energy, warnings);
  }
  at_nodes.run(FieldsByZone(model.zones.size(), &model.thermal.initial_temperature), false,
               warnings);
  if (const std::optional<Field> &field = model.thermal.initial_radiation_temperature)
    at_nodes.run(FieldsByZone(model.zones.size(), &*field), false, warnings);
}
} // namespace

Warnings check_features(const DiscreteProblem &problem)
{
  const Model &model = problem.model;
  const auto everywhere = [&](const Field &field) {
    return FieldsByZone(model.zones.size(), &field);
  };

  Warnings warnings;
  const FeatureCheck in_cells(problem);
  in_cells.run(model.by_zone(&Zone::scattering), true, warnings);
  in_cells.run(model.by_zone(&Zone::absorption), true, warnings);
  in_cells.run(model.by_zone(&Zone::source), false, warnings);
  if (!model.is_steady())
    in_cells.run(everywhere(model.initial_flux), false, warnings);
  if (model.is_thermal())
    check_matter(problem, warnings);
  check_responses(problem, warnings);
  for (int face = 0; face < 2 * model.dim && model.dim > 1; ++face)
    FeatureCheck(problem, face).run(everywhere(model.inflow[face]), false, warnings);
  for (const BeamSource &beam : model.beams)
    if (model.dim > 1)
      FeatureCheck(problem, beam.face).run(everywhere(beam.current), false, warnings);
  return warnings;
}
} // namespace ranksweep::internal
