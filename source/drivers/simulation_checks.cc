// Which checks a simulation makes of its solution, and when.
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/undershoot.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/drivers/simulation.h>

namespace ranksweep::internal
{
void Simulation::warn(const Warnings &warnings)
{
  for (const std::string &warning : warnings)
    observer.on_warning(warning);
}

void Simulation::check_solution()
{
  if (timed_sources)
    warn(timed_sources->warnings());
  if (!wishes.checks || !state.statistics.converged)
    return;
  timed(seconds.checks, [&] {
    if (monitor)
      check_steps();
    else if (is_solved)
      check_steady_solution();
  });
}

void Simulation::check_steps()
{
  const Model &model = problem.model;
  constexpr double allowed_step_error = 0.02;
  warn(monitor->warnings());
  if (!steps->is_adaptive() && !monitor->finds_steps_too_long() &&
      worst_step.first > allowed_step_error)
    observer.on_warning(text("The step size ", model.time_at(1),
                             " is too long: the error of one step is about ",
                             percent(worst_step.first), " at t = ", worst_step.second,
                             ". Raise Time/Steps, or set Time/Step control = adaptive."));
  // A scheduler may leave an interrupted run little time.
  if (is_finished())
    warn(thermal ? thermal->check(sources, noise()) : mean_flux->check());
  if (!wishes.probes)
    return;
  const Warnings at_end = check_reported_numbers(
    /*signs=*/!monitor->has_undershot(), text(" at step ", state.statistics.step, ", the last"));
  // In a thermal problem, the radiation ahead of a wave is always lost in the noise.
  if (thermal)
    for (const std::string &note : at_end)
      observer.on_note(note);
  else if (!at_end.empty())
    warn(at_end);
  else if (monitor->note())
    observer.on_note(*monitor->note());
}

void Simulation::check_steady_solution()
{
  Undershoot undershoot{};
  undershoot.largest = value_range(problem.space, state.scalar_flux, &undershoot.place).second;
  if (undershoot.matters())
    observer.on_warning(undershoot.describe(problem.dim, "") + undershoot_remedy);

  const GroupFluxes fluxes = state.group_fluxes();
  warn(check_each_group(problem.space, fluxes, [&](const int g) {
    return check_cell_widths(problem, fluxes, g, {*fluxes[g], solves.noise(g), probes});
  }));
  warn(check_each_group(problem.space, fluxes, [&](const int g) {
    const WithinGroupSolver &solver = solves.operators().group(g);
    const Flux scattered{solves.collided(g), solves.noise(g), probes,
                         problem.phase_space.order > 0 ? &solver.moments() : nullptr};
    return check_directions(problem, solver.transport_operator(), solves.operators().sources_of(g),
                            scattered, true);
  }));
  if (wishes.probes)
    warn(check_reported_numbers(/*signs=*/true, ""));
}

Warnings Simulation::check_reported_numbers(const bool signs, const std::string &when) const
{
  const Vector errors = noise();
  Warnings of_sum =
    check_tallies(problem, {state.scalar_flux, errors, probes}, {/*regions=*/true, signs}, when);
  if (!of_sum.empty() || length(state.groups) == 1)
    return of_sum;
  // Only a steady solve knows the noise of each group by itself.
  return check_each_group(problem.space, state.group_fluxes(), [&](const int g) {
    return check_tallies(problem,
                         {state.groups[g].scalar_flux, steps ? errors : solves.noise(g), probes},
                         {/*regions=*/true, signs, /*noise=*/!steps}, when);
  });
}
} // namespace ranksweep::internal
