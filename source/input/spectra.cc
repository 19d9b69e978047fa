#include <ranksweep/internal/input/parameters.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/group_edges.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/planck.h>
#include <ranksweep/internal/problem/thermal_checks.h>
#include <ranksweep/internal/quadrature/crossings.h>
#include <ranksweep/internal/sources/time_integral.h>

namespace ranksweep::internal
{
namespace
{
/// The integral of a spectrum between two energies. To the field they are times, so it takes the
/// rule of a source that finds every jump and peak. Each octave is a piece, for the powers of E.
double integral_over_energy(const Field &spectrum, const double lowest, const double highest)
{
  constexpr int most_octaves = 100, n_parts = 4;
  constexpr double negligible_share = 1e-6,
                   least_factor = 1e-60; // Less is no mistake in the units.
  const auto fail = [&](const std::string &fault) {
    throw InputError(spectrum.entry,
                     text("between E = ", lowest, " and ", highest, " the spectrum ", fault));
  };
  const TableWatch watch;
  double sum = 0., last = 0.;
  int octave = 0;
  for (; octave < most_octaves && std::ldexp(highest, -octave) > lowest; ++octave) {
    const double upper = std::ldexp(highest, -octave), lower = std::max(lowest, upper / 2.);
    std::vector<double> stops = {lower, upper};
    Budget budget;
    for (const Outline &outline :
         spectrum.outlines({{0., 0., 0., lower}, {0., 0., 0., upper}}, Role::value)
           .value_or(std::vector<Outline>()))
      find_crossings(outline, {{}, 3, lower, upper}, false, budget, stops);
    std::sort(stops.begin(), stops.end());
    for (std::size_t i = 0; i + 1 < stops.size(); ++i)
      for (const double share : piece_rule().points)
        if (const double energy = stops[i] + share * (stops[i + 1] - stops[i]),
            value = spectrum({}, energy);
            !(value >= 0. && std::isfinite(value)))
          fail(text("is ", value < 0. ? "negative" : "not finite", ", as at ", energy,
                    ". Keep it finite and at or above zero."));
    const TimeIntegral integral(spectrum, {}, stops, n_parts, least_factor / highest);
    if (!integral.has_converged)
      fail("has a pole, or too many peaks to integrate. Give a factor for each group.");
    sum += last = integral.value;
  }
  if (octave == most_octaves && last > negligible_share * sum)
    fail("has no finite integral. Cut it off, as in: E > 1e-5 ? 1 / E : 0.");
  return std::abs(sum) < least_factor ? 0. : sum;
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
