#pragma once

#include <ranksweep/internal/problem/outline.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace ranksweep::internal
{
/// Coordinates beyond the dimension are zero.
using Position = std::array<double, 3>;

class Solid;
class Table;
using Tables = std::vector<std::shared_ptr<const Table>>;

/// A function of space and time that knows the entry it came from.
struct Field {
  std::string entry;
  double constant = 0.; ///< The value, unless there is a function.
  std::function<double(const Position &, double)> function = nullptr;
  bool depends_on_time = false;

  /// Bounds of `function` in a box. Only expressions and solids have this.
  std::function<Enclosure(const Box &)> enclose = nullptr;
  /// Outlines that cover every jump in a box, and perhaps more; or nothing if they are too many.
  std::function<std::optional<std::vector<Outline>>(const Box &, Role)> outlines = nullptr;

  /// `function` at many points. Only expressions have this too.
  std::function<void(const std::vector<Position> &, double, double *)> at_points = nullptr;

  bool is_signed = false; ///< Otherwise a negative value is an error.

  Tables tables = {}; ///< Those that the expression calls.
  /// The part from a file inside which `function` is 1. Its facets take the place of `outlines`.
  std::shared_ptr<const Solid> solid = nullptr;

  double operator()(const Position &x, const double time = 0.) const
  {
    return function ? function(x, time) : constant;
  }
  bool is_zero() const { return !function && constant == 0.; }
};

/// An AngularFunction that knows the member it came from. Without a function it is zero.
struct AngularField {
  std::string entry;
  std::function<double(const Position &, const Position &, double, int)> function = nullptr;
};

/// A property of matter in a thermal problem, as a function of x, t, the temperature T and the
/// photon energy E. Without a function it is zero.
struct ThermalLaw {
  std::string entry;
  std::function<double(const Position &, double, double, double)> function = nullptr;
  bool uses_place = true, uses_energy = true;
  bool uses_time = false; ///< Known only of an expression.

  /// The law as a field, at one value of both T and E. Only expressions have this.
  std::function<Field(double)> slice = nullptr;

  Tables tables = {};
  /// Given x, t, T and two energies, it appends those between them at which a table has a jump or
  /// a kink. Null if no table is called with E.
  std::function<void(const Position &, double, double, double, double, std::vector<double> &)>
    add_breaks = nullptr;

  bool depends_on_energy() const { return function && uses_energy; }

  double operator()(const Position &x, const double time, const double temperature,
                    const double energy) const
  {
    return function ? function(x, time, temperature, energy) : 0.;
  }
};
} // namespace ranksweep::internal
