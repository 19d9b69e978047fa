#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/careful_mean.h>
#include <ranksweep/internal/diagnostics/suspects.h>

namespace ranksweep::internal
{
Warnings check_outlines(const DiscreteProblem &problem)
{
  const Model &model = problem.model;
  const ZoneMap &zones = problem.zones;
  if (zones.resolves_outlines || length(model.zones) == 1)
    return {};

  const SuspectFinder finder(problem.grid, sequence(0, problem.grid.n_cells()), -1);
  std::vector<std::string> cut_regions;
  std::string details;
  for (int z = 1; z < length(model.zones); ++z) {
    const Field &where = model.zones[z].where;
    if (!where.enclose)
      continue;
    const auto may_cut = [&](const Box &box) {
      const Enclosure bounds = where.enclose(box);
      return bounds.lower <= 0. && bounds.upper >= 0. && bounds.lower < bounds.upper ? 1. : 0.;
    };

    // Later regions may cover a part of this one.
    std::vector<const Field *> conditions;
    for (int later = z; later < length(model.zones); ++later)
      conditions.push_back(&model.zones[later].where);
    const auto holds = [&](const Position &x) {
      return where(x) != 0. && std::all_of(conditions.begin() + 1, conditions.end(),
                                           [&](const Field *later) { return (*later)(x) == 0.; });
    };

    Discrepancy error;
    const GaussRule rule = gauss_rule(2);
    for (const Suspect &suspect : finder.find(0., may_cut, [](int) { return true; })) {
      const Box box = finder.box(suspect.cell, 0.);
      const double counted = zones.zone(suspect.cell) == z ? 1. : 0.;
      double excess = 0.;
      for (const WeightedPoint &point : piecewise_rule(conditions, {}, box, rule))
        excess += point.weight * (counted - (holds(position_in(box, point.unit)) ? 1. : 0.));
      error.add(suspect, excess * finder.measure(suspect.cell), problem.grid.center(suspect.cell));
    }

    error = error.of_all(problem.communicator);
    const double counted = problem.zone_volumes[z], volume = counted - error.net;
    if (!(volume > 0.) || !error.matters(volume))
      continue;
    cut_regions.push_back(model.zones[z].name);
    if (details.empty())
      details =
        text("The outline of region ", model.zones[z].name, " cuts cells, as at ",
             describe(error.worst.x, model.dim), ". Its volume counts as ", counted,
             " in place of ", volume, ", an error of ", percent(std::abs(error.net) / volume),
             ", and ", percent(error.absolute / volume), " of it is misplaced.");
  }

  if (cut_regions.empty())
    return {};
  for (int i = 1; i < length(cut_regions); ++i)
    details += text(i == 1 ? " Likewise for " : ", ", cut_regions[i],
                    i + 1 == length(cut_regions) ? "." : "");
  return {details +
          " Set Discretization/Region outlines = resolved, or put mesh planes on the outline."};
}
} // namespace ranksweep::internal
