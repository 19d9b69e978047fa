#pragma once

#include <deque>
#include <ranksweep/internal/discretization/discrete_problem.h>
#include <ranksweep/internal/discretization/worst_place.h>
#include <ranksweep/internal/iterations/balance.h>

namespace ranksweep::internal
{
/// Estimates the error of each time step, to tell whether the steps are too long. Collective.
class StepErrors
{
public:
  /// `earlier_norm` is that of the largest flux before the first step to come.
  StepErrors(const DiscreteProblem &problem, double earlier_norm);

  static constexpr int n_earlier_fluxes = 3; ///< The most that add() looks at.

  /// Takes in a step. `earlier` are the fluxes before it, the newest first.
  void add(int step, double time, const Vector &flux, const std::deque<Vector> &earlier,
           const Balance &balance, bool is_second_order, bool has_switch);

  /// The steps are judged against the largest flux of all, so this is for the end of a run.
  std::optional<std::string> warning() const;

  /// The L² norm of what the errors of all steps have left in the last flux, if none cancel.
  double left_in_flux() const { return flux_error; }

private:
  const DiscreteProblem &problem;
  int n_smooth_steps = 0;       ///< Since the start or the last switch.
  int n_rough_steps = 0;        ///< In a row, with a switch in each.
  bool was_second_order = true; ///< So a resumed run may have been; a new one begins at order 1.
  double largest_norm;

  double worst_error = 0.; ///< In the L² norm.
  int worst_step = 0;
  double worst_time = 0.;
  Position worst_place = {};

  double content = 0., content_error = 0.; ///< Of the last flux; the second from all steps.
  double flux_error = 0.;
};
} // namespace ranksweep::internal
