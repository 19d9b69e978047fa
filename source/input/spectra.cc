#include <ranksweep/internal/input/parameters.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/group_edges.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/planck.h>
#include <ranksweep/internal/problem/thermal_checks.h>

#include <ranksweep/internal/quadrature/energy_rule.h>

namespace ranksweep::internal
{
namespace
{
double integral_over_energy(const Field &spectrum, const double lowest, const double highest)
{
  constexpr double least_factor = 1e-60; // Far in a tail, and not a mistake in the units.
  const EnergyRule rule(spectrum, {}, lowest, highest);
  const TableWatch watch;
  double sum = 0.;
  for (int q = 0; q < length(rule.points); ++q) {
    const double value = spectrum({}, rule.points[q]);
    if (!(value >= 0. && std::isfinite(value)))
      throw InputError(spectrum.entry, text("at E = ", rule.points[q], " the spectrum is ",
                                            value < 0. ? "negative" : "not finite",
                                            ". Keep it finite and at or above zero."));
    sum += rule.weights[q] * value;
  }
  if (!rule.has_converged)
    throw InputError(spectrum.entry, text("between E = ", lowest, " and ", highest,
                                          " the spectrum has no finite integral, or too many "
                                          "peaks. Cut a pole off, as in: E > 1e-5 ? 1 / E : 0."));
  return sum < least_factor ? 0. : sum;
}
} // namespace

std::optional<Value> read_black_body(const Value &value)
{
  const std::string &written = value.verbatim(), words = folded(written);
  if (words.rfind("black body", 0) != 0 && words.rfind("blackbody ", 0) != 0)
    return std::nullopt;
  const std::string temperature = trimmed(written.substr(written.find_first_of("yY") + 1));
  if (temperature.empty())
    value.fail("the temperature is missing. Write, for instance: black body 1.");
  return value.part(temperature);
}

SourceSpectrum read_spectrum(const Value &value, const Model &model)
{
  const std::optional<Value> given = read_black_body(value);
  if (!given) {
    const std::optional<Field> field = value.function_of_energy();
    SourceSpectrum spectrum(field ? Spectrum() : value.numbers());
    if (field)
      spectrum.integral = [field](const double a, const double b) {
        return integral_over_energy(*field, std::min(a, b), std::max(a, b));
      };
    spectrum.entry = field ? field->entry : "";
    return spectrum;
  }
  if (!model.is_thermal())
    value.fail("only a thermal problem can have a black body. Give a factor for each group, or an "
               "expression in E.");
  const double temperature = given->number();
  if (!(temperature > 0.))
    value.fail(text("the temperature is ", temperature, ". Give a positive one."));
  check_group_edges(model.thermal.group_edges);
  return {Planck(model).shares(temperature), temperature};
}

void integrate_spectra(Model &model)
{
  const std::vector<double> edges = group_edges_of(model);
  std::map<std::string, Spectrum> known; // Regions inherit the medium's.
  const auto integrate = [&](const Field &, SourceSpectrum &spectrum) {
    if (!spectrum.integral)
      return;
    if (edges.empty())
      throw InputError(spectrum.entry, "it uses E, but " + lack_of_edges(model));
    Spectrum &factors = known[spectrum.entry];
    for (int g = length(factors); g + 1 < length(edges); ++g)
      factors.push_back(spectrum.integral(edges[g], edges[g + 1]));
    if (is_zero(factors))
      throw InputError(spectrum.entry,
                       text("it is zero in all groups, which reach from E = ", edges.front(),
                            " to ", edges.back(), ". Check the unit of E."));
    spectrum.assign(factors.begin(), factors.end());
  };
  for_each_spectrum(model, integrate);
  integrate(model.initial_flux, model.initial_spectrum);
}
} // namespace ranksweep::internal
