#pragma once

#include <ranksweep/internal/iterations/fixed_point.h>

namespace ranksweep::internal
{
/// How an outer iteration ended. Its last pass had the problem's sources, so the boundary and the
/// transport step hold the state that belongs to `swept`.
struct OuterResult {
  Vector swept;
  double estimated_error;
  bool converged;
  bool stopped_at_round_off = false; ///< Converged as far as double precision allows.
};

/// Source iteration with the diffusion correction, as in the paper.
OuterResult source_iteration(FixedPoint &problem, Vector x);

/// Restarted GMRES, preconditioned from the left so that it minimises the corrected change, which
/// is close to the error. Passes and diffusion solves are relaxed as the residual falls; each cycle
/// ends with a true residual, and the next is stricter if that disagrees.
OuterResult gmres(FixedPoint &problem, Vector x);

/// a / b, where 0 / 0 is 0.
inline double ratio(const double a, const double b)
{
  return a == 0. ? 0. : a / b;
}

/// The relative stopping rule, for a pass with the problem's sources.
class RelativeErrorTest
{
public:
  RelativeErrorTest(FixedPoint &problem, const Vector &guess);

  /// What a low-rank pass may add to the error of φ.
  double allowed_error(const double gap) const
  {
    return strictness * gap * problem.settings.tolerance * size;
  }
  void tighten() { strictness = std::max(strictness / 4., 1e-6); }

  /// Takes in a pass from x, whose corrected change is `update` and at least `gap` times the error.
  void measure(const Vector &x, const Vector &swept, const Vector &update, double gap);

  /// The error that a relative corrected change stands for in the present iteration.
  double error_of(double change, double gap) const;

  double change() const { return relative_change; }
  double error() const { return estimated_error; }
  double flux_size() const { return size; }

  /// By what factor the pass misses the rule; it has converged at 1 or below.
  double excess() const;

  /// Whether an iteration that has stalled here has done what double precision can.
  bool is_near_round_off() const;

private:
  FixedPoint &problem;
  double size;
  double strictness = 1.;
  double raw_change = 1., relative_change = 1., estimated_error = 1., imbalance = 0., laxness = 0.;
};
} // namespace ranksweep::internal
