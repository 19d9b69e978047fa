#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/planck.h>

namespace ranksweep::internal
{
Warnings check_group_means(const DiscreteProblem &problem, const std::array<double, 2> &range)
{
  // The temperatures halve from the highest. A group counts if it has this share of the spectrum.
  constexpr int n_temperatures = 6, n_parts = 64;
  constexpr double allowed_error = 0.02, least_emission = 1e-4;
  const Model &model = problem.model;
  const Planck planck(model);
  const Position x = model.center();
  Vector emission(planck.n_groups());
  for (int n = 0; n < n_temperatures && std::ldexp(range[1], -n) >= range[0] && range[1] > 0.;
       ++n) {
    const double temperature = std::ldexp(range[1], -n);
    planck.emit(temperature, emission.data());
    for (const Zone &zone : model.zones)
      for (const ThermalLaw *law : {&zone.thermal_absorption, &zone.thermal_scattering})
        for (int g = 0; g < emission.size() && law->function && law->uses_energy; ++g) {
          if (emission[g] < least_emission * emission.sum())
            continue;
          const auto at = [&](const double e) { return (*law)(x, 0., temperature, e); };
          const double counted = planck.mean(g, temperature, at),
                       careful = planck.mean(g, temperature, at, n_parts);
          if (std::abs(counted - careful) > allowed_error * std::abs(careful))
            return {text(law->entry, " has an edge, a line or a pole in E within group ", g + 1,
                         ". At T = ", temperature, " its mean counts as ", counted,
                         ", but is about ", careful, ". Put Thermal/Group edges at that feature.")};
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
  Model with_tails = model;
  std::vector<double> &edges = with_tails.thermal.group_edges;
  edges.insert(edges.begin(), 0.);
  edges.push_back(HUGE_VAL);
  const Planck planck(with_tails);
  const int last = planck.n_groups() - 1;
  Vector spectrum(planck.n_groups());
  planck.emit(temperature, spectrum.data());

  for (const Zone &zone : model.zones) {
    const ThermalLaw &law = zone.thermal_absorption;
    if (!law.function || !law.uses_energy)
      continue;
    const auto emission = [&](const int part, const int group_of_opacity) {
      const auto at = [&](const double e) { return law(model.center(), 0., temperature, e); };
      return spectrum[part] * planck.mean(group_of_opacity, temperature, at);
    };
    double counted = 0., missed = 0.;
    for (int g = 0; g <= last; ++g) {
      const int outer = std::clamp(g, 1, last - 1);
      counted += emission(g, outer);
      if (g != outer && spectrum[g] > least_tail * spectrum.sum())
        missed += emission(g, g) - emission(g, outer);
    }
    if (std::abs(missed) > allowed_error * (counted + missed))
      return {text(law.entry, " differs beyond the outer groups, so at T = ", temperature,
                   " the emission of the matter is off by ",
                   percent(std::abs(missed) / (counted + missed)),
                   ". Let Thermal/Group edges reach from about T/100 to 20 T.")};
  }
  return {};
}
} // namespace ranksweep::internal
