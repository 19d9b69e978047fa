#include <ranksweep/internal/diagnostics/step_monitor.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/undershoot.h>
#include <ranksweep/internal/discretization/evaluation.h>

namespace ranksweep::internal
{
namespace
{
/// The error of one step may be this share of the largest flux of the run, in the L² norm.
constexpr double allowed_step_error = 0.02;
} // namespace

StepMonitor::StepMonitor(const DiscreteProblem &problem, const std::vector<Position> &probes,
                         const int step, const Vector &flux)
  : problem(problem), probes(probes), first_step(step), last_step(step),
    first_flux(flux), earlier{flux}, total_noise(Vector::Zero(problem.grid.n_cells())),
    summed_noise(total_noise), summed_flux(Vector::Zero(flux.size())),
    largest_value(value_range(problem.space, flux).second), largest_norm(problem.space.norm(flux))
{
}

std::string StepMonitor::when() const
{
  return text(" at step ", last_step, ", t = ", problem.model.time_at(last_step));
}

Warnings StepMonitor::add(const Step &step)
{
  ++last_step;
  n_smooth_steps = step.has_switch ? 0 : n_smooth_steps + 1;
  n_rough_steps = step.has_switch ? n_rough_steps + 1 : 0;
  largest_norm = std::max(largest_norm, problem.space.norm(step.flux));
  carry_noise(step);

  Warnings warnings;
  const auto check_once = [&](bool &has_warned, const auto &check) {
    for (const std::string &warning : has_warned ? Warnings() : check()) {
      warnings.push_back(warning);
      has_warned = true;
    }
  };
  check_once(has_undershot, [&] { return check_sign(step); });
  check_once(has_been_too_long, [&] { return check_length(step); });
  check_once(has_lost_a_probe, [&] {
    return check_tallies(problem, {step.flux, total_noise, probes},
                         {/*regions=*/false, /*signs=*/!has_undershot}, when());
  });

  summed_flux += step.flux;
  summed_noise += total_noise;
  if (last_step == first_step + 1) {
    summed_sources = step.sources;
  } else {
    summed_sources.volume += step.sources.volume;
    for (int face = 0; face < 2 * problem.dim; ++face)
      summed_sources.inflow[face] += step.sources.inflow[face];
  }
  earlier.push_front(step.flux);
  earlier.resize(std::min(length(earlier), 3));
  return warnings;
}

/// Earlier noise fades as the flux does, but does not grow with it.
void StepMonitor::carry_noise(const Step &step)
{
  const Vector before = problem.space.cell_sizes(earlier[0]),
               after = problem.space.cell_sizes(step.flux);
  for (int cell = 0; cell < total_noise.size(); ++cell)
    total_noise[cell] =
      std::max(step.noise[cell],
               total_noise[cell] * (after[cell] < before[cell] ? after[cell] / before[cell] : 1.));
}

Warnings StepMonitor::check_sign(const Step &step)
{
  // What the steps cause is no matter of sharp edges, and so counts from a smaller share on.
  constexpr double least_share = 1e-4;
  const Undershoot undershoot(problem.space, step.flux, largest_value);
  if (undershoot.place.size <= least_share * largest_value)
    return {};

  // BDF2 takes (4 φⁿ - φⁿ⁻¹) / 3 for the flux before the step. That is negative after a steep fall.
  const std::vector<Position> place = {undershoot.place.x};
  const auto before = [&](const int n) {
    return point_values(problem.space, earlier[n], place)[0];
  };
  const bool is_due_to_step =
    step.is_second_order && length(earlier) > 1 && before(1) > 0. && 4. * before(0) < before(1);
  if (!is_due_to_step && !undershoot.matters())
    return {};
  const TimeStepping &time = problem.model.time;
  return {undershoot.describe(problem.dim, when()) +
          (is_due_to_step ? text(" The step size ", time.end_time / time.n_steps,
                                 " is too long for so fast a fall. Raise Time/Steps, or set "
                                 "Time/Scheme = backward euler.")
                          : undershoot_remedy)};
}

Warnings StepMonitor::check_length(const Step &step)
{
  // The first term that the formula leaves out, from differences of the last fluxes.
  const int order = step.is_second_order ? 2 : 1;
  // One switch spoils those differences, but one in every step is no excuse.
  constexpr int many_switches = 3;
  if (n_smooth_steps <= order && n_rough_steps < many_switches)
    return {};
  const Vector local_error =
    order == 1 ? Vector(0.5 * (step.flux - 2. * earlier[0] + earlier[1]))
               : Vector(2. / 9. * (step.flux - 3. * earlier[0] + 3. * earlier[1] - earlier[2]));

  // Particles that leave within the step take their share of that error with them.
  const Balance &balance = step.balance;
  const double kept =
    std::abs(balance.stored) /
    (std::abs(balance.stored) + std::abs(balance.absorption) + std::abs(balance.total_outflow()));
  const double error = kept * problem.space.norm(local_error) / largest_norm;
  if (!(error > allowed_step_error))
    return {};

  WorstPlace worst;
  const Vector sizes = problem.space.cell_sizes(local_error);
  for (int cell = 0; cell < sizes.size(); ++cell)
    worst.offer(sizes[cell], problem.grid.center(cell));
  const TimeStepping &time = problem.model.time;
  return {text("The step size ", time.end_time / time.n_steps,
               " is too long: the error of one step is about ", percent(error), when(),
               ", most of all near ", describe(worst.of_all(problem.communicator).x, problem.dim),
               ". Raise Time/Steps.")};
}

Warnings StepMonitor::check_mean_flux() const
{
  // The mean over a time T nearly solves a steady problem: one backward Euler step of length T.
  const int n_steps = last_step - first_step;
  if (n_steps == 0)
    return {};
  const double rate = 1. / (problem.model.time.speed * problem.model.time_at(n_steps));
  Sources sources = summed_sources;
  sources.volume = sources.volume / n_steps + rate * first_flux;
  for (Vector &inflow : sources.inflow)
    inflow /= n_steps;

  const Vector mean = summed_flux / n_steps, noise = summed_noise / n_steps;
  const std::vector<Position> no_probes; // Those ahead of a front see nothing like the mean.
  Warnings warnings = check_cell_widths(problem, {mean, noise, no_probes});
  for (const std::string &warning :
       check_directions(problem, Transport(problem.phase_space, problem.medium, rate), sources,
                        {mean, noise, no_probes}, false))
    warnings.push_back(warning);
  return warnings;
}
} // namespace ranksweep::internal
