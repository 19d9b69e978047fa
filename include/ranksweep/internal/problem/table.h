#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/problem/outline.h>

#include <boost/range/iterator_range_core.hpp>

#include <atomic>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>

namespace ranksweep::internal
{
enum class Interpolation { linear, nearest, logarithmic };

constexpr int max_table_arguments = 4;

/// Values on a full grid of one to four axes, in the order of some file.
struct GridData {
  struct Axis {
    std::ptrdiff_t size = 0, stride = 0; ///< The stride leads from a value to the next along it.
    /// The points, or with one more the faces between cells. They rise or fall.
    std::vector<double> coordinates = {};
  };
  std::vector<Axis> axes;
  std::vector<double> values;
};

/// A function that interpolates values on a grid. Beyond the grid it has the value at the edge.
/// Any number of threads may use it at once.
class Table
{
public:
  using Arguments = std::array<double, max_table_arguments>;
  using Ranges = std::array<Interval, max_table_arguments>;

  /// All numbers must be finite, and positive for logarithmic interpolation.
  Table(std::string name, GridData data, Interpolation interpolation);

  int n_arguments() const { return static_cast<int>(axes.size()); }
  bool has_jumps() const { return interpolation == Interpolation::nearest; }

  double operator()(const Arguments &arguments) const;

  /// The same for n sets of arguments. Returns whether all are within their ranges.
  bool evaluate(const std::array<const double *, max_table_arguments> &arguments, std::size_t n,
                double *results) const;

  /// The values of an argument, strictly between two, at which the table has a jump or a kink.
  boost::iterator_range<std::vector<double>::const_iterator> breaks(int argument, double from,
                                                                    double to) const;

  /// Bounds of the values and, unless it has jumps, of the derivative by one argument.
  Interval range(const Ranges &arguments) const;
  Interval slope(int argument, const Ranges &arguments) const;

  /// The values that a table with jumps takes, each once.
  std::vector<double> distinct_values(const Ranges &arguments) const;

  /// Remembers the first arguments with which a result depends on the table beyond its range.
  void note_use(const Arguments &arguments) const;
  bool has_been_exceeded() const { return exceeded_argument >= 0; }

  /// Says so, but only once. Collective.
  std::optional<std::string> take_warning(const Communicator &communicator) const;

  /// It changes with the coordinates, the values and the interpolation.
  std::uint32_t checksum() const;

  const std::string name;
  const Interpolation interpolation;

private:
  struct Axis {
    /// The axis has pieces, on which the table is smooth. These are the cuts between them.
    std::vector<double> cuts;
    std::vector<double> points, inverse_widths; ///< With logarithms, the widths are of those.
    double lowest, highest;                     ///< The range, with some room for round-off.
    std::ptrdiff_t stride;

    int piece_of(double argument) const;
  };

  /// Where an argument lies on its axis. The next one often lies there too, or in the same piece.
  struct Place {
    double argument = NAN;
    int piece = 0;
    double share = 0.; ///< Of the way through the piece.
  };
  using Places = std::array<Place, max_table_arguments>;

  Axis make_axis(GridData::Axis given);
  void move(const Axis &axis, double argument, Place &place) const;
  double interpolate(const Places &places) const;

  /// Calls `use` with each value that the table is made of for these arguments.
  template <typename Use>
  void for_each_value(const Ranges &arguments, const Use &use) const;

  /// The same with each corner of its smooth pieces within them, as Arguments.
  template <typename Use>
  void for_each_corner(const Ranges &arguments, const Use &use) const;

  std::vector<Axis> axes;
  std::vector<double> values; ///< Or their logarithms.
  std::ptrdiff_t first = 0;   ///< The place of the value at the lowest coordinates.
  Interval all_values;
  const int serial_number; ///< No other table has had it.

  mutable std::atomic<int> exceeded_argument = -1;
  mutable double exceeding_value = 0.;
  mutable bool has_warned = false;
};

/// While one of these lives, the expressions that its thread evaluates count for a result, and tell
/// their tables of arguments that are out of range. The checks probe far beyond them, and do not.
class TableWatch
{
public:
  TableWatch() { ++n_alive; }
  TableWatch(const TableWatch &) = delete;
  TableWatch &operator=(const TableWatch &) = delete;
  ~TableWatch() { --n_alive; }

  static bool is_on() { return n_alive > 0; }

private:
  static inline thread_local int n_alive = 0;
};
} // namespace ranksweep::internal
