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
} // namespace ranksweep::internal
