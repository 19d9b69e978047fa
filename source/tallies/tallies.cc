#include <ranksweep/internal/tallies/tallies.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/media/projection.h>
#include <ranksweep/internal/problem/materials.h>

namespace ranksweep::internal
{
GroupFields fields_of(const GroupFluxes &fluxes)
{
  GroupFields fields;
  for (const Vector *flux : fluxes)
    fields.push_back(flux->data());
  return fields;
}

Tallies::Tallies(const DiscreteProblem &problem, const std::vector<Position> &points,
                 const Vector &field)
  : probes(point_values(problem.space, field, points)), volumes(problem.zone_volumes),
    mean_fluxes(
      (volumes.array() > 0.).select(problem.zones.integrals(field).cwiseQuotient(volumes), 0.))
{
  if (problem.model.materials().empty())
    absorption_rates = reaction_rates(problem.zones, problem.model.by_zone(&Zone::absorption),
                                      problem.medium.absorption, field);
}

Tallies::Tallies(const DiscreteProblem &problem, const std::vector<Position> &points,
                 const Vector &field, const GroupFluxes &groups)
  : Tallies(problem, points, field)
{
  const Model &model = problem.model;
  if (model.materials().empty() && length(groups) == 1)
    return;
  const FieldsByZone common = model.by_zone(&Zone::absorption);
  absorption_rates =
    reaction_rates(problem.zones, common, make_cross_section(problem.zones, common), field);
  fission_rates.setZero(volumes.size());
  group_probes.resize(length(groups), length(points));
  group_mean_fluxes.resize(length(groups), volumes.size());
  for (int g = 0; g < length(groups); ++g) {
    const Tallies own(problem, points, *groups[g]);
    std::copy(own.probes.begin(), own.probes.end(), group_probes.row(g).begin());
    group_mean_fluxes.row(g) = own.mean_fluxes;
    for (int r = 0; r < volumes.size(); ++r)
      if (const SharedCrossSections &material = model.zones[r].material) {
        absorption_rates[r] += absorption_of(*material, g) * own.mean_fluxes[r] * volumes[r];
        fission_rates[r] += power_of(*material, g) * own.mean_fluxes[r] * volumes[r];
      }
  }
}

Vector Tallies::all() const
{
  Vector result(length(probes) + mean_fluxes.size() + absorption_rates.size() + named.size());
  result << Eigen::Map<const Vector>(probes.data(), length(probes)), mean_fluxes, absorption_rates,
    named;
  return result;
}

Vector watched_tallies(const DiscreteProblem &problem, const std::vector<Position> &points,
                       const int group, const Vector &field)
{
  Tallies tallies(problem, points, field);
  tallies.named.resize(length(problem.tallies));
  for (int i = 0; i < length(problem.tallies); ++i)
    tallies.named[i] = problem.tallies[i].gross(group, field);
  return tallies.all();
}

std::string tally_name(const Model &model, const std::vector<Position> &points, const int position)
{
  if (position < length(points))
    return text("probe ", position + 1, " at ", describe(points[position], model.dim));
  const int n_zones = length(model.zones), i = position - length(points);
  if (i >= 2 * n_zones)
    return "tally " + model.tallies[i - 2 * n_zones].name;
  return text(i < n_zones ? "the mean flux of " : "the absorption of ",
              i % n_zones == 0 ? "the medium" : "region " + model.zones[i % n_zones].name);
}
} // namespace ranksweep::internal
