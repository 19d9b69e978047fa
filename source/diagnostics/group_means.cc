#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/planck.h>

namespace ranksweep::internal
{
namespace
{
/// A law of a zone, at one place.
struct LawSample {
  const ThermalLaw &law;
  Position x;

  /// The mean of its opacity at t = 0 and a temperature, in the spectrum of another or the same.
  double mean(const Planck &planck, const int group, const double temperature,
              const double of_spectrum, const int n_parts = 1) const
  {
    return planck.mean(
      group, of_spectrum, [&](const double e) { return law(x, 0., temperature, e); }, n_parts,
      [&](const double from, const double to, std::vector<double> &breaks) {
        if (law.add_breaks)
          law.add_breaks(x, 0., temperature, from, to, breaks);
      });
  }
};

/// The laws that depend on the photon energy: in the middle of the box, and those that also depend
/// on the place in some cells of their zone.
std::vector<LawSample> sample_laws(const DiscreteProblem &problem,
                                   const std::vector<ThermalLaw Zone::*> &members)
{
  constexpr int n_cells = 16;
  const Model &model = problem.model;
  std::vector<LawSample> samples;
  for (int z = 0; z < length(model.zones); ++z)
    for (const auto member : members) {
      const ThermalLaw &law = model.zones[z].*member;
      if (!law.depends_on_energy())
        continue;
      samples.push_back({law, model.center()});
      std::mt19937_64 random;
      for (int i = 0; i < n_cells && law.uses_place; ++i)
        if (const Position x = model.random_cell(random).center; problem.zones.zone_at(x) == z)
          samples.push_back({law, x});
    }
  return samples;
}

/// Planck's spectrum in the model's groups, with one more below them and one above.
Planck planck_with_tails(Model model)
{
  std::vector<double> &edges = model.thermal.group_edges;
  edges.insert(edges.begin(), 0.);
  edges.push_back(HUGE_VAL);
  model.thermal.opacity_mean = OpacityMean::planck;
  return Planck(model);
}
} // namespace

Warnings check_group_means(const DiscreteProblem &problem, const std::array<double, 2> &range)
{
  // The temperatures halve from the highest. A group counts if it has this share of the spectrum.
  // With so many parts, lines narrower than about T/50 are missed.
  constexpr int n_temperatures = 6, n_parts = 64;
  constexpr double allowed_error = 0.02, least_emission = 1e-4;
  const Model &model = problem.model;
  const Planck planck(model);
  const std::vector<LawSample> samples =
    sample_laws(problem, {&Zone::thermal_absorption, &Zone::thermal_scattering});
  Vector emission(planck.n_groups());
  for (int n = 0; n < n_temperatures && std::ldexp(range[1], -n) >= range[0] && range[1] > 0.;
       ++n) {
    const double temperature = std::ldexp(range[1], -n);
    planck.emit(temperature, emission.data());
    for (const LawSample &sample : samples)
      for (int g = 0; g < emission.size(); ++g) {
        if (emission[g] < least_emission * emission.sum())
          continue;
        const double counted = sample.mean(planck, g, temperature, temperature),
                     careful = sample.mean(planck, g, temperature, temperature, n_parts);
        if (std::abs(counted - careful) > allowed_error * std::abs(careful))
          return {text(sample.law.entry, " has an edge, a line or a pole in E within group ", g + 1,
                       ". At T = ", temperature, " its mean counts as ", counted, ", but is about ",
                       careful, ". Put Thermal/Group edges at that feature.")};
      }
  }
  return {};
}

Warnings check_outer_edges(const DiscreteProblem &problem, const double temperature)
{
  // Tails below that share of the spectrum may hold a pole of the opacity, which is cut off on
  // purpose.
  constexpr double allowed_error = 0.15, least_tail = 1e-4;
  const Model &model = problem.model;
  if (model.thermal.group_edges.empty() || !(temperature > 0.))
    return {};
  const Planck planck = planck_with_tails(model);
  const int last = planck.n_groups() - 1;
  Vector spectrum(planck.n_groups());
  planck.emit(temperature, spectrum.data());

  for (const LawSample &sample : sample_laws(problem, {&Zone::thermal_absorption})) {
    const auto emission = [&](const int part, const int group_of_opacity) {
      return spectrum[part] * sample.mean(planck, group_of_opacity, temperature, temperature);
    };
    double counted = 0., missed = 0.;
    for (int g = 0; g <= last; ++g) {
      const int outer = std::clamp(g, 1, last - 1);
      counted += emission(g, outer);
      if (g != outer && spectrum[g] > least_tail * spectrum.sum())
        missed += emission(g, g) - emission(g, outer);
    }
    if (std::abs(missed) > allowed_error * (counted + missed))
      return {text(sample.law.entry, " differs beyond the outer groups, so at T = ", temperature,
                   " the emission of the matter is off by ",
                   percent(std::abs(missed) / (counted + missed)),
                   ". Let Thermal/Group edges reach from about T/100 to 20 T.")};
  }
  return {};
}

Warnings check_hard_photons(const DiscreteProblem &problem, const double temperature,
                            const double radiation_temperature)
{
  // That share of Planck's spectrum lies above 9.3 T.
  constexpr double least_tail = 0.015, allowed_factor = 2.;
  const Model &model = problem.model;
  if (model.thermal.group_edges.empty() || !(temperature > 0.))
    return {};
  const Planck planck = planck_with_tails(model);
  const int tail = planck.n_groups() - 1;
  Vector spectrum(planck.n_groups());
  planck.emit(radiation_temperature, spectrum.data());
  if (spectrum[tail] <= least_tail * spectrum.sum())
    return {};

  for (const LawSample &sample : sample_laws(problem, {&Zone::thermal_absorption})) {
    const double counted = sample.mean(planck, tail - 1, temperature, temperature),
                 beyond = sample.mean(planck, tail, temperature, radiation_temperature);
    if (std::max(counted, beyond) > allowed_factor * std::min(counted, beyond))
      return {text("At the radiation temperature ", radiation_temperature, ", ",
                   percent(spectrum[tail] / spectrum.sum()),
                   " of the energy lies above the groups. There ", sample.law.entry, " counts as ",
                   counted, ", but is about ", beyond,
                   ". Let Thermal/Group edges reach 20 times that temperature.")};
  }
  return {};
}
} // namespace ranksweep::internal
