#include <ranksweep/internal/problem/planck.h>

#include <ranksweep/internal/base/gauss_rule.h>

#include <boost/math/special_functions/bernoulli.hpp>

#include <cmath>

namespace ranksweep::internal
{
namespace
{
// With x = E / T, the spectrum is 15/π⁴ x³ / (exp(x) - 1), and its integral is 1.
constexpr double normalization = 15. / (M_PI * M_PI * M_PI * M_PI);

/// Each of the two series serves on one side of this x. Beyond the second, nothing is left.
constexpr double turning_point = 2., empty_tail = 700.;

/// The share of the spectrum below a small x.
double share_below(const double x)
{
  constexpr int n_terms = 16;
  static const std::array<double, n_terms> coefficients = [] {
    std::array<double, n_terms> values = {};
    for (int k = 1; k <= n_terms; ++k)
      values[n_terms - k] =
        boost::math::unchecked_bernoulli_b2n<double>(k) / std::tgamma(2. * k + 1.) / (2. * k + 3.);
    return values;
  }();
  double sum = 0.;
  for (const double coefficient : coefficients)
    sum = (sum + coefficient) * (x * x);
  sum += 1. / 3. - x / 8.;
  return normalization * x * x * x * sum;
}

/// The share above a large x.
double share_above(const double x)
{
  if (x > empty_tail)
    return 0.;
  const double decay = std::exp(-x);
  double sum = 0., n = 1.;
  for (double factor = decay; factor > std::numeric_limits<double>::epsilon() * decay;
       factor *= decay, n += 1.) {
    const double y = n * x;
    sum += factor * (((y + 3.) * y + 6.) * y + 6.) / (n * n * n * n);
  }
  return normalization * sum;
}

/// The spectrum at an edge. The share that is small is the accurate one.
struct Edge {
  explicit Edge(const double x)
    : below(x < turning_point ? share_below(x) : 0.),
      above(x < turning_point ? 1. - below : share_above(x)), is_low(x < turning_point),
      motion(x == 0. || x > empty_tail ? 0. : normalization * x * x * x * x / std::expm1(x))
  {
  }

  double below, above;
  bool is_low;
  double motion; ///< T times the rate at which the share above grows with T.
};
} // namespace

Planck::Planck(const Model &model)
  : kind(model.thermal.opacity_mean), ac(model.thermal.radiation_constant * model.time.speed),
    edges(model.thermal.group_edges)
{
  if (edges.empty())
    edges = {0., HUGE_VAL};
}

template <typename Use>
void Planck::for_each_share(const double temperature, const Use &use) const
{
  Edge lower(0.);
  for (int g = 0; g < n_groups(); ++g) {
    const Edge upper(g + 1 == n_groups() || temperature == 0. ? HUGE_VAL
                                                              : edges[g + 1] / temperature);
    use(g, upper.is_low ? upper.below - lower.below : lower.above - upper.above,
        lower.motion - upper.motion);
    lower = upper;
  }
}

void Planck::emit(const double temperature, double *fluxes, double *slopes) const
{
  const double cubic = ac * temperature * temperature * temperature;
  for_each_share(temperature, [&](const int g, const double share, const double growth) {
    fluxes[g] = cubic * temperature * share;
    if (slopes)
      slopes[g] = cubic * (4. * share + growth);
  });
}

Spectrum Planck::shares(const double temperature) const
{
  constexpr double least_share = 1e-60; // Far in Wien's tail, and not a mistake in the units.
  Spectrum result;
  for_each_share(temperature, [&](int, const double share, double) {
    result.push_back(share < least_share ? 0. : share);
  });
  return result;
}

double Planck::mean(const int group, const double temperature,
                    const std::function<double(double)> &function, const int n_parts,
                    const AddBreaks &add_breaks) const
{
  // Gauss rules on pieces that grow from the lower edge, for as far as the spectrum counts. In a
  // cold place the weight is that of a slightly warmer one, so that it keeps a width.
  constexpr double growth = 3., widest = 5., first_share = 0.1, least_share_of_edge = 1e-6;
  const bool is_harmonic = kind == OpacityMean::rosseland;
  const double reach = is_harmonic ? 30. : 20.; // Free paths grow as E³, and so reach further.
  // A stretch between breaks needs fewer points if it is no more than this share of its piece.
  constexpr double short_share = 0.3;
  static const GaussRule usual_rule = gauss_rule(4), short_rule = gauss_rule(2);
  const double unit = std::max(
    {temperature, least_share_of_edge * edges[group], std::numeric_limits<float>::min() * 1.});
  const double first = edges[group] / unit, last = std::min(edges[group + 1] / unit, first + reach);
  double sum = 0., weights = 0.;
  const auto add = [&](const double from, const double to, const GaussRule &rule) {
    const double width = (to - from) / n_parts;
    for (int part = 0; part < n_parts; ++part)
      for (std::size_t q = 0; q < rule.points.size(); ++q) {
        const double x = from + (part + rule.points[q]) * width;
        const double factor = x / -std::expm1(-x), value = function(x * unit);
        const double weight = rule.weights[q] * width * x * x * std::exp(first - x) * factor *
                              (is_harmonic ? factor : 1.);
        sum += is_harmonic ? weight / value : weight * value;
        weights += weight;
      }
  };

  thread_local std::vector<double> breaks;
  breaks.clear();
  if (add_breaks)
    add_breaks(first * unit, last * unit, breaks);
  std::sort(breaks.begin(), breaks.end());
  auto next_break = breaks.begin();
  for (double from = first; from < last;) {
    const double end =
      std::min({last, from + widest, std::max(growth * from, first_share * std::min(1., last))});
    const double usual_width = std::min(widest, (growth - 1.) * from);
    while (from < end) {
      const double to =
        next_break != breaks.end() && *next_break / unit < end ? *next_break++ / unit : end;
      if (to > from)
        add(from, to,
            !breaks.empty() && to - from <= short_share * usual_width ? short_rule : usual_rule);
      from = std::max(from, to);
    }
  }
  return is_harmonic ? weights / sum : sum / weights;
}
} // namespace ranksweep::internal
