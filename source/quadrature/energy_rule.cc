#include <ranksweep/internal/quadrature/energy_rule.h>

#include <ranksweep/internal/quadrature/time_integral.h>

#include <algorithm>
#include <cmath>

namespace ranksweep::internal
{
/// Each octave has a rule of its own, so that powers of E come out right in wide groups.
EnergyRule::EnergyRule(const Field &field, const Position &x, const double lowest,
                       const double highest)
{
  // A group that reaches down to zero ends after so many octaves. The last may hold this share.
  constexpr int most_octaves = 60;
  constexpr double negligible_share = 1e-4;
  constexpr double negligible_value = 1e-60; // Far in a tail, and not a mistake in the units.
  static const GaussRule gauss = gauss_rule(4);
  double size = 0., of_last = 0.;
  int octave = 0;
  for (; octave < most_octaves && std::ldexp(highest, -octave) > lowest; ++octave) {
    const double upper = std::ldexp(highest, -octave), lower = std::max(lowest, upper / 2.);
    std::vector<double> cuts = with_breaks(field, x, lower, upper);
    const double typical =
      std::max({negligible_value, std::abs(value_or_zero(field, x, 0.6 * lower + 0.4 * upper)),
                size / highest});
    const TimeIntegral integral(field, x, cuts, 1, typical);
    has_converged = has_converged && integral.has_converged;
    size += of_last = std::abs(integral.value);
    integral.append_cuts(cuts);
    std::sort(cuts.begin(), cuts.end());
    for (std::size_t i = 0; i + 1 < cuts.size(); ++i)
      for (std::size_t q = 0;
           q < gauss.points.size() && cuts[i + 1] - cuts[i] > time_resolution(upper); ++q) {
        points.push_back(cuts[i] + gauss.points[q] * (cuts[i + 1] - cuts[i]));
        weights.push_back(gauss.weights[q] * (cuts[i + 1] - cuts[i]));
      }
  }
  has_converged = has_converged && (octave < most_octaves || of_last <= negligible_share * size);
}
} // namespace ranksweep::internal
