#pragma once

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/problem/field.h>

namespace ranksweep::internal
{
/// The rule for each piece of a time step.
const GaussRule &piece_rule();

/// The distance within which two times near this one differ by round-off only.
double time_resolution(double time);

/// The value of a field, or zero where it has none: it need not be valid between the steps.
double value_or_zero(const Field &field, const Position &x, double time);

/// Two times, and between them in rising order those at which an expression jumps or a table has a
/// kink at one place.
std::vector<double> with_breaks(const Field &field, const Position &x, double from, double to);

/// The integral of a field over time at one place, by adaptive bisection. An expression is also
/// bounded on each part, so no peak is missed; other functions are only sampled.
class TimeIntegral
{
public:
  /// @param times The ends of the interval, and between them the known jumps, in rising order.
  /// @param n_parts Into how many equal parts to cut each piece between them at the start.
  /// @param typical_mean Errors that are small beside this mean, or the integral's own, are left.
  TimeIntegral(const Field &field, const Position &x, const std::vector<double> &times, int n_parts,
               double typical_mean);

  /// Appends the times at which to cut the interval so that piece_rule() finds this integral.
  void append_cuts(std::vector<double> &cuts) const;

  double value = 0.;
  bool has_converged = false;

private:
  struct Part {
    double from, to, integral, error;
    int piece; ///< The number of given times before it, less one.
  };
  Part make_part(double from, double to, int piece) const;
  void append_cuts(std::size_t first, std::size_t end, std::vector<double> &cuts) const;

  const Field &field;
  const Position x;
  std::vector<Part> parts; ///< In rising order.
  double allowed_error = 0.;
};
} // namespace ranksweep::internal
