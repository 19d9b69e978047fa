#include <ranksweep/internal/discretization/tallies.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/projection.h>

namespace ranksweep::internal
{
Tallies::Tallies(const DiscreteProblem &problem, const std::vector<Position> &points,
                 const Vector &field)
  : probes(point_values(problem.space, field, points))
{
  const int n_regions = length(problem.model.zones) - 1;
  if (n_regions == 0)
    return;
  volumes = problem.zone_volumes.tail(n_regions);
  mean_fluxes =
    (volumes.array() > 0.)
      .select(problem.zones.integrals(field).tail(n_regions).cwiseQuotient(volumes), 0.);
  absorption_rates = reaction_rates(problem.zones, problem.model.by_zone(&Zone::absorption),
                                    problem.medium.absorption, field)
                       .tail(n_regions);
}

Vector Tallies::all() const
{
  Vector result(length(probes) + 2 * volumes.size());
  std::copy(probes.begin(), probes.end(), result.begin());
  result.segment(length(probes), volumes.size()) = mean_fluxes;
  result.tail(volumes.size()) = absorption_rates;
  return result;
}

std::string tally_name(const Model &model, const std::vector<Position> &points, const int position)
{
  if (position < length(points))
    return text("probe ", position + 1, " at ", describe(points[position], model.dim));
  const int n_regions = length(model.zones) - 1, i = position - length(points);
  return text(i < n_regions ? "the mean flux" : "the absorption", " of region ",
              model.zones[1 + i % n_regions].name);
}
} // namespace ranksweep::internal
