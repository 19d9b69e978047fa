#include <ranksweep/internal/problem/finer_groups.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/planck.h>

#include <utility>

namespace ranksweep::internal
{
namespace
{
/// Radiation of the temperature T has all but 1e-6 of its energy between these multiples of T.
constexpr double softest_share = 0.02, hardest_share = 25.;

/// The edges of a fine group are at most in this ratio. An opacity that falls as 1 / E³ then
/// changes by about half across it.
constexpr double widest_ratio = 1.2;

/// Adds the upper edges of parts of equal ratio, from the last edge up to `upper`.
void append_parts(std::vector<double> &edges, const double upper, const int least_parts)
{
  const double lower = edges.back();
  if (!(upper > lower))
    return;
  const int n = std::max(
    least_parts, static_cast<int>(std::ceil(std::log(upper / lower) / std::log(widest_ratio))));
  for (int part = 1; part < n; ++part)
    edges.push_back(lower * std::pow(upper / lower, static_cast<double>(part) / n));
  edges.push_back(upper);
}

/// The photon energies at which there is radiation: of the temperatures, and of the sources.
std::pair<double, double> lit_range(const Model &model, const double hottest)
{
  const std::vector<double> &edges = model.thermal.group_edges;
  double softest = softest_share * hottest, hardest = hardest_share * hottest;
  for_each_spectrum(model, [&](const Field &source, const SourceSpectrum &spectrum) {
    if (source.is_zero())
      return;
    hardest = std::max(hardest, hardest_share * spectrum.temperature);
    for (int g = 0; g + 1 < length(edges) && spectrum.temperature == 0.; ++g)
      if (factor_of(spectrum, g) > 0.) {
        softest = std::min(softest, std::max(edges[g], softest_share * edges[g + 1]));
        hardest = std::max(hardest, edges[g + 1]);
      }
  });
  // A fit of an opacity may hold only between the edges that were given.
  const auto has_values = [&](const double energy) {
    return std::all_of(model.zones.begin(), model.zones.end(), [&](const Zone &zone) {
      const double absorption = zone.thermal_absorption(model.center(), 0., hottest, energy),
                   scattering = zone.thermal_scattering(model.center(), 0., hottest, energy);
      return absorption >= 0. && scattering >= 0. && std::isfinite(absorption + scattering);
    });
  };
  if (!edges.empty() && softest < edges.front() && !has_values(softest))
    softest = edges.front();
  if (!edges.empty() && hardest > edges.back() && !has_values(hardest))
    hardest = edges.back();
  return {softest, hardest};
}

/// The coarse edges stay. Beyond the outer ones, groups are added for as far as there is radiation.
std::vector<double> finer_edges(const Model &model, const double hottest, const int least_parts)
{
  const auto [softest, hardest] = lit_range(model, hottest);
  std::vector<double> stops = model.thermal.group_edges;
  if (stops.empty())
    stops.push_back(0.);
  stops.insert(stops.end(), {softest, hardest});
  std::sort(stops.begin(), stops.end());
  std::vector<double> edges = {stops[0]};
  for (const double stop : stops)
    if (edges.back() >= softest && stop <= hardest)
      append_parts(edges, stop, std::min(least_parts, max_groups / (2 * length(stops))));
    else if (stop > edges.back())
      edges.push_back(stop);
  return edges;
}
} // namespace

bool has_colour(const Model &model)
{
  return std::any_of(model.zones.begin(), model.zones.end(), [](const Zone &zone) {
    return zone.thermal_absorption.depends_on_energy() ||
           zone.thermal_scattering.depends_on_energy();
  });
}

FinerGroups::FinerGroups(const Model &coarse, const double hottest, const int least_parts)
  : model(coarse)
{
  const std::vector<double> &old = coarse.thermal.group_edges, &edges = model.thermal.group_edges;
  model.thermal.group_edges = finer_edges(coarse, hottest, least_parts);
  for (int g = 0; g < model.n_groups(); ++g) {
    const auto n_below = std::upper_bound(old.begin(), old.end(), edges[g]) - old.begin();
    parents.push_back(std::clamp(static_cast<int>(n_below) - 1, 0, coarse.n_groups() - 1));
  }

  for (Tally &tally : model.tallies)
    if (const Spectrum given = std::exchange(tally.factors, {}); !given.empty())
      for (const int parent : parents)
        tally.factors.push_back(given[parent]);

  // A list of factors does not say where in a group its photons are, so they are spread evenly. A
  // grey source says nothing at all, and is taken for a black body.
  const Planck planck(model);
  for_each_spectrum(model, [&](const Field &, SourceSpectrum &spectrum) {
    const bool is_black = spectrum.temperature > 0. || old.empty();
    Spectrum factors = planck.shares(spectrum.temperature > 0. ? spectrum.temperature : hottest);
    for (int g = 0; g < length(factors); ++g) {
      const int parent = parents[g];
      if (old.empty())
        factors[g] *= factor_of(spectrum, 0);
      else if (!is_black)
        factors[g] = edges[g] < old.front() || edges[g] >= old.back() ? 0.
                     : spectrum.integral ? spectrum.integral(edges[g], edges[g + 1])
                                         : factor_of(spectrum, parent) * (edges[g + 1] - edges[g]) /
                                             (old[parent + 1] - old[parent]);
    }
    spectrum.assign(factors.begin(), factors.end());
  });
}
} // namespace ranksweep::internal
