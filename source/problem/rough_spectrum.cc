#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/rough_spectrum.h>

#include <utility>

namespace ranksweep::internal
{
namespace
{
/// Particles leave a thin body at the rate 1 / ℓ, where ℓ = 4 V / S is its mean chord. They leave a
/// thick slab at D B² = 4π² / (3 σ_t ℓ²). This joins the two.
double leakage_cross_section(const Model &model, const double total)
{
  constexpr double thick_factor = 4. * M_PI * M_PI / 3.;
  const std::array radii = {model.mesh[0].planes.front(), model.mesh[0].planes.back()};
  double inverse_chord = 0.;
  for (int face = 0; face < 2 * model.dim; ++face)
    inverse_chord += (1. - model.surfaces[face].albedo()) / (4. * model.length(face / 2)) *
                     (face < 2 ? model.girth(radii[face]) / model.girth(radii[0], radii[1]) : 1.);
  return inverse_chord == 0. ? 0. : inverse_chord / (1. + total / (thick_factor * inverse_chord));
}

/// Upscatter needs many passes over the groups. They may visit this many entries in all, which
/// takes some hundredths of a second.
int affordable_passes(const int n_groups, const int n_materials)
{
  constexpr double max_entries = 2e7, max_passes = 1000.;
  return static_cast<int>(
    std::clamp(max_entries / n_groups / n_groups / n_materials, 1., max_passes));
}
} // namespace

Spectrum driving_spectrum(const Model &model)
{
  Spectrum result(model.n_groups(), 0.);
  const auto add = [&](const Field &field, const Spectrum &spectrum) {
    for (int g = 0; g < length(result) && !field.is_zero(); ++g)
      result[g] += factor_of(spectrum, g);
  };
  for (const Zone &zone : model.zones)
    add(zone.source, zone.spectrum);
  for (const PointEmitter &source : model.point_sources)
    add(source.strength, source.spectrum);
  for (int face = 0; face < 2 * model.dim; ++face)
    add(model.inflow[face], model.inflow_spectra[face]);
  for (const BeamSource &beam : model.beams)
    add(beam.current, beam.spectrum);
  add(model.initial_flux, model.initial_spectrum);
  return result;
}

RoughSpectrum::RoughSpectrum(const Model &model, const std::vector<Ingredient> &mixture,
                             Spectrum source)
  : absorption(source.size()), leakage(source.size()), transfer(source.size()), flux(source.size())
{
  constexpr double least_removal = 1e-6; // Of the total. It keeps the flux finite.
  const int n = length(source);
  Spectrum removal(n);
  for (int g = 0; g < n; ++g) {
    double total = 0.;
    for (const auto &[material, share] : mixture) {
      total += share * material->total[g];
      absorption[g] += share * std::max(0., absorption_of(*material, g));
      for (int to = 0; to < n; ++to)
        transfer[g] += to == g ? 0. : share * std::max(0., scattering_of(*material, g, to));
    }
    leakage[g] = leakage_cross_section(model, total);
    removal[g] = std::max(absorption[g] + leakage[g] + transfer[g], least_removal * total);
  }

  // From here on, `source` holds the particles that have yet to be followed.
  constexpr double negligible_rest = 1e-3;
  const double rest = negligible_rest * sum_of(source);
  for (int pass = affordable_passes(n, length(mixture)); pass > 0 && sum_of(source) > rest; --pass)
    for (int g = 0; g < n; ++g) {
      const double arrivals = std::exchange(source[g], 0.);
      if (arrivals == 0. || removal[g] == 0.)
        continue;
      const double gain = arrivals / removal[g];
      flux[g] += gain;
      for (const auto &[material, share] : mixture)
        for (int to = 0; to < n; ++to)
          source[to] += to == g ? 0. : share * gain * std::max(0., scattering_of(*material, g, to));
    }
}
} // namespace ranksweep::internal
