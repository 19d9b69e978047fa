#pragma once

#include <array>
#include <functional>

namespace ranksweep::internal
{
/// A point of space and time: x, y, z and t.
using Coordinates = std::array<double, 4>;

/// A closed box in space and time. An axis with equal ends is flat.
struct Box {
  Coordinates lower = {}, upper = {};

  double width(const int axis) const { return upper[axis] - lower[axis]; }
  double middle(const int axis) const { return 0.5 * (lower[axis] + upper[axis]); }
};

/// The numbers from `lower` to `upper`, and perhaps NaN. If lower > upper, there is only NaN.
struct Interval {
  double lower = 0., upper = 0.;
  bool may_be_nan = false;

  bool is_empty() const { return lower > upper; }
  bool is_single() const { return is_empty() || (lower == upper && !may_be_nan); }
  bool is_zero() const { return lower == 0. && upper == 0.; }
  bool contains(const double value) const { return lower <= value && value <= upper; }
};

/// What is known of a function in a box. The bounds hold up to round-off, and may be too wide.
struct Enclosure {
  double lower = 0., upper = 0.;
  bool may_jump = false; ///< If false, the function is continuous wherever it is finite.
  bool may_be_nan = false;

  /// Whether it may be zero at one place and another number elsewhere.
  bool may_change_truth() const { return lower <= 0. && upper >= 0. && lower < upper; }
};

/// A surface across which a function may jump: the zeros of a smooth function, its level.
struct Outline {
  /// Bounds in a box of the level and of its partial derivatives. Flat axes have the slope zero.
  struct Bounds {
    Interval level;
    std::array<Interval, 4> slopes;

    /// Whether the level may change its sign, or turn into NaN.
    bool may_cross() const
    {
      return !level.is_empty() && (level.may_be_nan || (level.lower < 0. && level.upper > 0.));
    }
    bool is_monotone(const int axis) const
    {
      return !level.may_be_nan && (slopes[axis].lower >= 0. || slopes[axis].upper <= 0.);
    }
  };

  std::function<double(const Coordinates &)> level;
  std::function<Bounds(const Box &)> bounds;
};

/// What matters of a function.
enum class Role {
  value,     ///< Where it jumps, and where its tables have kinks.
  jumps,     ///< Only the former.
  condition, ///< Only whether it is zero.
};
} // namespace ranksweep::internal
