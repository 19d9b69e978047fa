#include <ranksweep/internal/problem/table.h>

#include <ranksweep/internal/base/checksum.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>

#include <boost/container/small_vector.hpp>

#include <set>
#include <utility>

namespace ranksweep::internal
{
namespace
{
/// How far an argument may lie beyond the first of the points x0, x1, x2. Coordinates are often
/// saved with six digits. And evenly spaced points that `may_be_voxels` serve for half a step
/// beyond.
double reach_beyond(const double x0, const double x1, const double x2, const bool may_be_voxels)
{
  constexpr double six_digits = 1e-5, round_off = 1e-9, slight = 1e-2;
  const double step = std::abs(x1 - x0);
  const bool is_even = std::abs(std::abs(x2 - x1) - step) <= slight * step;
  return may_be_voxels && is_even
           ? (0.5 + slight) * step
           : std::min(six_digits * std::abs(x0), slight * step) + round_off * step;
}

/// With more corners than this, bounds come from the stored values round the box, which is quicker.
constexpr double most_corners = 256.;

std::vector<double> midpoints(const std::vector<double> &points)
{
  std::vector<double> result;
  for (std::size_t i = 1; i < points.size(); ++i)
    result.push_back(0.5 * points[i - 1] + 0.5 * points[i]);
  return result;
}

/// It is exact at both ends, and if they are equal.
double between(const double a, const double b, const double share)
{
  return share < 0.5 ? a + share * (b - a) : b - (1. - share) * (b - a);
}

void widen(Interval &interval, const double value)
{
  interval.lower = std::min(interval.lower, value);
  interval.upper = std::max(interval.upper, value);
}

constexpr Interval no_values = {HUGE_VAL, -HUGE_VAL};

std::atomic<int> n_tables = 0;
} // namespace

Table::Table(std::string name, GridData data, const Interpolation interpolation)
  : name(std::move(name)), interpolation(interpolation), values(std::move(data.values)),
    all_values(no_values), serial_number(n_tables++)
{
  for (GridData::Axis &given : data.axes)
    axes.push_back(make_axis(std::move(given)));
  for (double &value : values) {
    value = interpolation == Interpolation::logarithmic ? std::log(value) : value;
    widen(all_values, value);
  }
}

Table::Axis Table::make_axis(GridData::Axis given)
{
  std::vector<double> &x = given.coordinates;
  if (x.front() > x.back()) {
    std::reverse(x.begin(), x.end());
    first += (given.size - 1) * given.stride;
    given.stride = -given.stride;
  }
  const bool has_faces = length(x) > given.size;
  Axis axis{{}, has_faces ? midpoints(x) : x, {}, x.front(), x.back(), given.stride};
  const bool has_midpoints = has_jumps() && !has_faces;
  if (const int last = length(x) - 1; last > 0) {
    axis.lowest -= reach_beyond(x[0], x[1], x[last > 1 ? 2 : 0], has_midpoints);
    axis.highest +=
      reach_beyond(x[last], x[last - 1], x[last > 1 ? last - 2 : last], has_midpoints);
  }
  if (const std::vector<double> &ends = has_jumps() ? x : axis.points; given.size > 1)
    axis.cuts = has_midpoints ? midpoints(x) : slice(ends, 1, length(ends) - 2);
  for (std::size_t i = 1; i < axis.points.size(); ++i)
    axis.inverse_widths.push_back(1. / (interpolation == Interpolation::logarithmic
                                          ? std::log(axis.points[i] / axis.points[i - 1])
                                          : axis.points[i] - axis.points[i - 1]));
  if (given.size == 1) {
    axis.inverse_widths = {0.};
    axis.stride = 0;
  }
  return axis;
}

int Table::Axis::piece_of(const double argument) const
{
  return static_cast<int>(std::upper_bound(cuts.begin(), cuts.end(), argument) - cuts.begin());
}

inline void Table::move(const Axis &axis, const double argument, Place &place) const
{
  int &i = place.piece;
  place.argument = argument;
  if ((i > 0 && argument < axis.cuts[i - 1]) || (i < length(axis.cuts) && argument >= axis.cuts[i]))
    i = axis.piece_of(argument);
  if (has_jumps())
    return;
  const double start = axis.points[i];
  place.share = argument >= axis.points.back() ? 1.
                : argument <= start
                  ? 0.
                  : axis.inverse_widths[i] * (interpolation == Interpolation::logarithmic
                                                ? std::log(argument / start)
                                                : argument - start);
}

inline double Table::interpolate(const Places &places) const
{
  const int n = n_arguments();
  std::array<std::ptrdiff_t, 1 << max_table_arguments> numbers;
  numbers[0] = first;
  for (int k = 0; k < n; ++k) {
    if (std::isnan(places[k].argument))
      return NAN;
    numbers[0] += places[k].piece * axes[k].stride;
  }
  if (has_jumps())
    return values[numbers[0]];

  // The corners of the piece are gathered, and then merged along one axis after another.
  std::array<double, 1 << max_table_arguments> corners;
  corners[0] = values[numbers[0]];
  for (int k = 0; k < n; ++k)
    for (int c = 0; c < 1 << k; ++c)
      corners[(1 << k) + c] = values[numbers[(1 << k) + c] = numbers[c] + axes[k].stride];
  for (int k = n - 1; k >= 0; --k)
    for (int c = 0; c < 1 << k; ++c)
      corners[c] = between(corners[c], corners[(1 << k) + c], places[k].share);
  return interpolation == Interpolation::logarithmic ? std::exp(corners[0]) : corners[0];
}

double Table::operator()(const Arguments &arguments) const
{
  double result = 0.;
  evaluate({&arguments[0], &arguments[1], &arguments[2], &arguments[3]}, 1, &result);
  return result;
}

bool Table::evaluate(const std::array<const double *, max_table_arguments> &arguments,
                     const std::size_t n, double *results) const
{
  thread_local std::pair<int, Places> last = {-1, {}};
  auto &[table, places] = last;
  if (std::exchange(table, serial_number) != serial_number)
    places = {};
  bool is_outside = false;
  for (std::size_t i = 0; i < n; ++i) {
    for (int k = 0; k < n_arguments(); ++k) {
      const double argument = arguments[k][i];
      is_outside |= argument < axes[k].lowest || argument > axes[k].highest;
      if (argument != places[k].argument)
        move(axes[k], argument, places[k]);
    }
    results[i] = interpolate(places);
  }
  return !is_outside;
}

boost::iterator_range<std::vector<double>::const_iterator>
Table::breaks(const int argument, const double from, const double to) const
{
  const std::vector<double> &all = has_jumps() ? axes[argument].cuts : axes[argument].points;
  const auto begin = std::upper_bound(all.begin(), all.end(), from);
  return {begin, std::lower_bound(begin, all.end(), to)};
}

template <typename Use>
void Table::for_each_value(const Ranges &arguments, const Use &use) const
{
  std::array<std::ptrdiff_t, max_table_arguments> counts = {1, 1, 1, 1}, strides = {};
  std::ptrdiff_t corner = first;
  for (int k = 0; k < n_arguments(); ++k) {
    const int lowest = axes[k].piece_of(arguments[k].lower);
    counts[k] = axes[k].piece_of(arguments[k].upper) - lowest + (has_jumps() ? 1 : 2);
    strides[k] = axes[k].stride;
    corner += lowest * strides[k];
  }
  for (std::ptrdiff_t l = 0; l < counts[3]; ++l)
    for (std::ptrdiff_t k = 0; k < counts[2]; ++k)
      for (std::ptrdiff_t j = 0; j < counts[1]; ++j)
        for (std::ptrdiff_t i = 0; i < counts[0]; ++i)
          use(values[corner + i * strides[0] + j * strides[1] + k * strides[2] + l * strides[3]]);
}

template <typename Use>
void Table::for_each_corner(const Ranges &arguments, const Use &use) const
{
  std::array<boost::container::small_vector<double, 8>, max_table_arguments> stops;
  std::size_t count = 1;
  for (int k = 0; k < n_arguments(); ++k) {
    const auto inner = breaks(k, arguments[k].lower, arguments[k].upper);
    stops[k].assign(inner.begin(), inner.end());
    stops[k].push_back(arguments[k].lower);
    if (arguments[k].upper > arguments[k].lower)
      stops[k].push_back(arguments[k].upper);
    count *= stops[k].size();
  }
  for (std::size_t number = 0; number < count; ++number) {
    Arguments corner = {};
    for (std::size_t k = 0, rest = number; k < axes.size(); rest /= stops[k++].size())
      corner[k] = stops[k][rest % stops[k].size()];
    use(corner);
  }
}

Interval Table::range(const Ranges &arguments) const
{
  Interval result = no_values;
  double n_corners = 1.;
  bool covers_all = true;
  for (int k = 0; k < n_arguments(); ++k) {
    if (arguments[k].is_empty())
      return {HUGE_VAL, -HUGE_VAL, true};
    result.may_be_nan |= arguments[k].may_be_nan;
    const int n_cuts = axes[k].piece_of(arguments[k].upper) - axes[k].piece_of(arguments[k].lower);
    n_corners *= n_cuts + 2;
    covers_all = covers_all && n_cuts == length(axes[k].cuts);
  }
  if (!has_jumps() && n_corners <= most_corners) {
    for_each_corner(arguments, [&](const Arguments &corner) { widen(result, (*this)(corner)); });
    return result;
  }
  if (covers_all)
    result = {all_values.lower, all_values.upper, result.may_be_nan};
  else
    for_each_value(arguments, [&](const double value) { widen(result, value); });
  if (interpolation == Interpolation::logarithmic)
    result = {std::exp(result.lower), std::exp(result.upper), result.may_be_nan};
  return result;
}

Interval Table::slope(const int argument, const Ranges &arguments) const
{
  const Axis &axis = axes[argument];
  const auto [lower, upper, may_be_nan] = arguments[argument];
  const Interval own = range(arguments);
  if (has_jumps() || own.may_be_nan)
    return {-HUGE_VAL, HUGE_VAL};
  const bool is_logarithmic = interpolation == Interpolation::logarithmic;
  Interval result = no_values;
  if (lower <= axis.points.front() || upper >= axis.points.back())
    widen(result, 0.);

  // Along this axis each piece has one slope, or with logarithms one power.
  const int last = std::min(axis.piece_of(upper), length(axis.points) - 2);
  for (int i = axis.piece_of(lower); i <= last; ++i) {
    Ranges at_start = arguments;
    at_start[argument] = {axis.points[i], axis.points[i]};
    for_each_corner(at_start, [&](Arguments corner) {
      const double start = (*this)(corner);
      corner[argument] = axis.points[i + 1];
      const double end = (*this)(corner),
                   rate = (is_logarithmic ? std::log(end / start) : end - start) *
                          axis.inverse_widths[i];
      widen(result, is_logarithmic ? rate * own.lower / axis.points[i + 1] : rate);
      widen(result, is_logarithmic ? rate * own.upper / axis.points[i] : rate);
    });
  }
  return result;
}

std::vector<double> Table::distinct_values(const Ranges &arguments) const
{
  std::set<double> found;
  for_each_value(arguments, [&](const double value) { found.insert(value); });
  return {found.begin(), found.end()};
}

void Table::note_use(const Arguments &arguments) const
{
  for (int k = 0; k < n_arguments(); ++k)
    if (int none = -1; (arguments[k] < axes[k].lowest || arguments[k] > axes[k].highest) &&
                       exceeded_argument.compare_exchange_strong(none, k))
      exceeding_value = arguments[k];
}

std::optional<std::string> Table::take_warning(const Communicator &communicator) const
{
  const std::vector<double> found = communicator.gather(
    has_been_exceeded() ? std::vector<double>{1. * exceeded_argument, exceeding_value}
                        : std::vector<double>());
  if (found.empty() || std::exchange(has_warned, true))
    return std::nullopt;
  const int k = static_cast<int>(found[0]);
  return text("Table ", name, " is used beyond its range: argument ", k + 1, " reaches ", found[1],
              ", but its points lie from ", axes[k].points.front(), " to ", axes[k].points.back(),
              ". It takes the value at the edge there. Check the units, or extend the table.");
}

std::uint32_t Table::checksum() const
{
  Checksum sum;
  sum.add(std::vector{static_cast<int>(interpolation)});
  sum.add(values);
  for (const Axis &axis : axes) {
    sum.add(axis.points);
    sum.add(axis.cuts);
    sum.add(std::vector{axis.stride});
  }
  return sum.value;
}
} // namespace ranksweep::internal
