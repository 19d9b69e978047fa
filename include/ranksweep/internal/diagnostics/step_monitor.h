#pragma once

#include <deque>
#include <ranksweep/internal/diagnostics/checks.h>
#include <ranksweep/internal/iterations/balance.h>

namespace ranksweep::internal
{
/// Watches the time steps of a run for undershoots, for steps that are too long, and for probes
/// that are lost in the noise. It warns of each once. Everything is collective.
class StepMonitor
{
public:
  /// It begins with the flux at the end of `step`. The references must outlive the monitor.
  StepMonitor(const DiscreteProblem &problem, const std::vector<Position> &probes, int step,
              const Vector &flux);

  struct Step {
    const Vector &flux, &noise;
    const Sources &sources;
    const Balance &balance;
    bool is_second_order;
    bool has_switch; ///< A source jumps within it.
  };

  /// Takes in the next step.
  Warnings add(const Step &step);

  /// What the iterations of all steps have left in the last flux.
  const Vector &noise() const { return total_noise; }

  /// The checks of the cells and the directions, on the mean flux of the steps so far.
  Warnings check_mean_flux() const;

private:
  void carry_noise(const Step &step);
  Warnings check_sign(const Step &step);
  Warnings check_length(const Step &step);
  std::string when() const;

  const DiscreteProblem &problem;
  const std::vector<Position> &probes;
  const int first_step;
  int last_step;
  const Vector first_flux;
  std::deque<Vector> earlier; ///< The last fluxes, the newest first.
  int n_smooth_steps = 0;     ///< Since the start or the last switch.
  int n_rough_steps = 0;      ///< In a row, with a switch in each.
  Vector total_noise, summed_noise, summed_flux;
  Sources summed_sources;
  double largest_value = 0., largest_norm;
  bool has_undershot = false, has_been_too_long = false, has_lost_a_probe = false;
};
} // namespace ranksweep::internal
