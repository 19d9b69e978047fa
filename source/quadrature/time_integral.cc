#include <ranksweep/internal/quadrature/time_integral.h>

#include <ranksweep/internal/quadrature/crossings.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace ranksweep::internal
{
namespace
{
/// The relative error of an integral, far below that of the time steps.
constexpr double integral_tolerance = 1e-6;

/// What the bounds leave room for, beyond the samples, counts as an error with this weight. Bounds
/// are often too wide, and a peak that hides between the samples fills little of that room.
constexpr double weight_of_bounds = 1e-3;

/// A narrow peak or a sampled jump takes some tens of bisections.
constexpr int max_bisections = 4000;

/// Three Gauss points are exact up to degree 5.
constexpr int n_gauss_points = 3;

/// Units of round-off that cover the error of a step's end and of a crossing.
constexpr double round_off_units = 8.;
} // namespace

const GaussRule &piece_rule()
{
  static const GaussRule rule = gauss_rule(n_gauss_points);
  return rule;
}

double time_resolution(const double time)
{
  return round_off_units * std::numeric_limits<double>::epsilon() * time;
}

double value_or_zero(const Field &field, const Position &x, const double time)
{
  try {
    const double value = field(x, time);
    return std::isfinite(value) ? value : 0.;
  } catch (const std::exception &) {
    return 0.; // If the value is needed, the projection of the sources meets the error again.
  }
}

std::vector<double> with_breaks(const Field &field, const Position &x, const double from,
                                const double to)
{
  constexpr int time_axis = 3;
  const Coordinates start = {x[0], x[1], x[2], from}, end = {x[0], x[1], x[2], to};
  std::vector<double> times = {from, to};
  if (const auto outlines =
        field.outlines ? field.outlines({start, end}, Role::value) : std::nullopt) {
    Budget budget;
    for (const Outline &outline : *outlines)
      find_crossings(outline, {start, time_axis, from, to}, false, budget, times);
  }
  std::sort(times.begin(), times.end());
  return times;
}

TimeIntegral::TimeIntegral(const Field &field, const Position &x, const std::vector<double> &times,
                           const int n_parts, const double typical_mean)
  : field(field), x(x)
{
  // The ends of a piece are left out, as the value at a jump may belong to either side.
  for (std::size_t i = 0; i + 1 < times.size(); ++i) {
    const std::vector<double> stops = field.tables.empty()
                                        ? std::vector{times[i], times[i + 1]}
                                        : with_breaks(field, x, times[i], times[i + 1]);
    for (std::size_t j = 0; j + 1 < stops.size(); ++j) {
      const double layer = time_resolution(stops[j + 1]);
      const double from = stops[j] + layer, width = (stops[j + 1] - layer - from) / n_parts;
      for (int k = 0; k < n_parts && width > 0.; ++k)
        parts.push_back(make_part(from + k * width, from + (k + 1) * width, static_cast<int>(i)));
    }
  }

  for (int n_bisections = 0;; ++n_bisections) {
    double error = 0.;
    std::size_t worst = 0;
    value = 0.;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      value += parts[i].integral;
      error += parts[i].error;
      if (parts[i].error > parts[worst].error)
        worst = i;
    }
    allowed_error = std::max({integral_tolerance * std::abs(value),
                              integral_tolerance * typical_mean * (times.back() - times[0]),
                              std::numeric_limits<double>::min()});
    has_converged = error <= allowed_error;
    if (has_converged || n_bisections == max_bisections)
      return;
    const Part old = parts[worst];
    const double middle = 0.5 * (old.from + old.to);
    parts[worst] = make_part(middle, old.to, old.piece);
    parts.insert(parts.begin() + static_cast<std::ptrdiff_t>(worst),
                 make_part(old.from, middle, old.piece));
  }
}

/// Simpson's rule on the halves of the part. Its distance from that on the whole is the error.
TimeIntegral::Part TimeIntegral::make_part(const double from, const double to,
                                           const int piece) const
{
  const double width = to - from;
  std::array<double, 5> f;
  for (int i = 0; i < 5; ++i)
    f[i] = value_or_zero(field, x, from + width * i / 4.);
  const double coarse = (f[0] + 4. * f[2] + f[4]) / 6.;
  const double fine = (f[0] + 4. * f[1] + 2. * f[2] + 4. * f[3] + f[4]) / 12.;
  double error = std::abs(fine - coarse);
  if (field.enclose) {
    const Enclosure bounds = field.enclose({{x[0], x[1], x[2], from}, {x[0], x[1], x[2], to}});
    const auto [least, most] = std::minmax_element(f.begin(), f.end());
    error += weight_of_bounds * std::max({0., bounds.upper - *most, *least - bounds.lower});
  }
  return {from, to, width * fine, width > time_resolution(to) ? width * error : 0., piece};
}

void TimeIntegral::append_cuts(std::vector<double> &cuts) const
{
  for (std::size_t first = 0, end = 0; first < parts.size(); first = end) {
    while (end < parts.size() && parts[end].piece == parts[first].piece)
      ++end;
    append_cuts(first, end, cuts);
  }
}

/// Retraces the bisections, as far as the Gauss rule needs them.
void TimeIntegral::append_cuts(const std::size_t first, const std::size_t end,
                               std::vector<double> &cuts) const
{
  if (end - first < 2)
    return;
  const double from = parts[first].from, to = parts[end - 1].to;
  const GaussRule &rule = piece_rule();
  double error = 0.;
  for (std::size_t q = 0; q < rule.points.size(); ++q)
    error +=
      (to - from) * rule.weights[q] * value_or_zero(field, x, from + (to - from) * rule.points[q]);
  for (std::size_t i = first; i < end; ++i)
    error -= parts[i].integral;
  if (std::abs(error) <= allowed_error)
    return;

  std::size_t middle = first + 1;
  while (middle + 1 < end && parts[middle].from < 0.5 * (from + to))
    ++middle;
  cuts.push_back(parts[middle].from);
  append_cuts(first, middle, cuts);
  append_cuts(middle, end, cuts);
}
} // namespace ranksweep::internal
