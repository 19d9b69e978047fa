#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/diagnostics/careful_mean.h>
#include <ranksweep/internal/diagnostics/suspects.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
/// The share of a box that each zone covers. It is empty if no outline cuts the box.
std::map<int, double> shares_of_zones(const ZoneMap &zones, const Box &box)
{
  const RegionIndex &index = zones.index;
  static const GaussRule rule = gauss_rule(2);
  std::map<int, double> shares;
  int zone = 0;
  for (const WeightedPoint &point : piecewise_rule(index.conditions_in(box), {}, box, rule)) {
    const Position x = position_in(box, point.unit);
    zone = point.is_like_last ? zone : index.last_at(x).first;
    shares[zone] += point.weight * density(zones.model, box, x[0], x[0]);
  }
  return shares;
}
} // namespace

Warnings check_outlines(const DiscreteProblem &problem)
{
  const Model &model = problem.model;
  const ZoneMap &zones = problem.zones;
  if (zones.resolves_outlines || length(model.zones) == 1)
    return {};

  const SuspectFinder finder(problem.grid, sequence(0, problem.grid.n_cells()), -1);
  std::map<int, std::map<int, double>> shares_by_cell; // Many regions may cut one cell.
  std::vector<std::string> cut_regions;
  std::string details;
  for (int z = 1; z < length(model.zones); ++z) {
    const Field &where = model.zones[z].where;
    if (!where.enclose)
      continue;
    const auto may_cut = [&](const Box &box) {
      return where.enclose(box).may_change_truth() ? 1. : 0.;
    };

    Discrepancy error;
    for (const Suspect &suspect : finder.find(0., may_cut)) {
      const auto [known, is_new] = shares_by_cell.try_emplace(suspect.cell);
      std::map<int, double> &shares = known->second;
      if (is_new)
        shares = shares_of_zones(zones, finder.box(suspect.cell, 0.));
      const double excess =
        shares.empty() ? 0. : (zones.zone(suspect.cell) == z ? 1. : 0.) - shares[z];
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
  if (length(cut_regions) > 1)
    details += " Likewise for " + listed({cut_regions.begin() + 1, cut_regions.end()}) + ".";
  return {details +
          " Set Discretization/Region outlines = resolved, or put mesh planes on the outline."};
}
} // namespace ranksweep::internal
