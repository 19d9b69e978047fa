// Which checks a simulation makes of its solution, and when.
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/undershoot.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/drivers/rough_copies.h>
#include <ranksweep/internal/drivers/simulation.h>
#include <ranksweep/internal/rays/streaming_paths.h>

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
  if (!options.checks || !state.statistics.converged)
    return;
  timed(seconds.checks, [&] {
    if (monitor)
      check_steps();
    else if (is_solved)
      check_steady_solution();
  });
}

void Simulation::start_watching()
{
  const Spectrum speeds = problem.model.speeds();
  monitor.emplace(problem, probes, state.statistics.step, state.scalar_flux,
                  content_of(problem, state),
                  earlier_content * *std::min_element(speeds.begin(), speeds.end()));
  physics->start_watching();
}

void Simulation::watch(const TimeStep &step, const bool breaks_pattern)
{
  const Vector noise_of_step = solves.noise();
  const StepMonitor::Step made{
    state.scalar_flux, noise_of_step, state.statistics.balance,  step.ratio > 0., breaks_pattern,
    step.to,           step.size,     content_of(problem, state)};
  monitor->add(made);
  physics->watch(made, sources, monitor->noise());
}

/// What the monitor cannot see in the sum of the groups.
Warnings Simulation::check_step_sizes() const
{
  constexpr double allowed_step_error = 0.02;
  if (steps->is_adaptive() || monitor->finds_steps_too_long())
    return {};
  if (worst_error > allowed_step_error)
    return {text("The step size ", worst_step.size, " is too long: the error of one step is about ",
                 percent(worst_error), " at t = ", worst_step.to,
                 ". Raise Time/Steps, or set Time/Step control = adaptive.")};
  return physics->check_steps({state.scalar_flux, noise(), probes}, is_finished());
}

Warnings Simulation::check_transient_flux() const
{
  const Vector errors = noise();
  const Flux last{state.scalar_flux, errors, probes};
  Warnings warnings = physics->check_cells(last);
  Warnings of_directions = physics->check_directions(last, sources);
  if (of_directions.empty())
    of_directions =
      check_single_rays(problem, state.group_fluxes(), errors,
                        [&](const Matrix &weights) { return state.flux_times(weights); });
  append(warnings, of_directions);
  return warnings;
}

void Simulation::check_steps()
{
  warn(monitor->warnings());
  warn(check_step_sizes());
  // A scheduler may leave an interrupted run little time.
  if (is_finished())
    warn(check_transient_flux());
  if (!options.probes)
    return;
  const Warnings at_end = check_reported_numbers(
    /*signs=*/!monitor->has_undershot(), text(" at step ", state.statistics.step, ", the last"));
  if (physics->expects_lost_tallies())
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
  Vector smooth_part = state.scalar_flux; // No polynomial follows the flux up to a point source.
  for (const GroupState &group : state.groups)
    if (group.points.cols() > 0)
      smooth_part -= group.points.col(0);
  undershoot.largest = value_range(problem.space, smooth_part, &undershoot.place).second;
  if (undershoot.matters())
    observer.on_warning(undershoot.describe(problem.dim, "") + undershoot_remedy);

  const GroupFluxes fluxes = state.group_fluxes();
  Warnings of_cells = check_each_group(problem.space, fluxes, [&](const int g) {
    Flux flux{*fluxes[g], solves.noise(g), probes};
    flux.outflow = state.statistics.outflow(g);
    flux.group = g;
    return check_cell_widths(problem, fluxes, g, flux);
  });
  if (of_cells.empty() && problem.model.kind == ProblemKind::eigenvalue)
    of_cells = check_cells_for_k(problem);
  warn(of_cells);
  const Warnings of_directions = check_steady_directions();
  warn(of_directions.empty() ? check_trapped_light(problem) : of_directions);
  if (options.probes)
    warn(check_reported_numbers(/*signs=*/true, ""));
}

Warnings Simulation::check_steady_directions() const
{
  if (problem.model.discretization.angular_rule == AngularRule::adaptive)
    return {};
  const GroupFluxes fluxes = state.group_fluxes();
  const bool has_moments = problem.phase_space.order > 0;
  const std::vector<Spot> paths = find_streaming_paths(problem, /*is_quick=*/true);
  if (const std::optional<double> k = state.statistics.k_effective;
      k && problem.model.kind == ProblemKind::eigenvalue) {
    const auto pass = [&](const int g, const Discretization &rule) {
      return sweep_once(rule, solves.group(g).transport, solves.sources_of(g), solves.moments(g))
        .flux;
    };
    if (Warnings warnings = check_directions_for_k(problem, fluxes, *k, pass); !warnings.empty())
      return warnings;
  }
  return check_each_group(problem.space, fluxes, [&](const int g) {
    const Group &group = solves.group(g);
    const Vector uncollided = state.groups[g].uncollided();
    const Flux scattered{solves.collided(g),
                         solves.noise(g),
                         probes,
                         has_moments ? &group.moments : nullptr,
                         &uncollided,
                         state.statistics.outflow(g),
                         solves.balance_of_beams(g).outflow,
                         paths,
                         g};
    return check_directions(problem, group.transport, solves.sources_of(g), scattered, true);
  });
}

Warnings Simulation::check_reported_numbers(const bool signs, const std::string &when) const
{
  const Vector errors = noise();
  const std::vector<Position> points = options.probes.value_or(probes);
  Warnings of_sum = check_tallies(problem, {state.scalar_flux, errors, points},
                                  {/*regions=*/true, signs}, when, state.probes.colwise().sum());
  if (of_sum.empty() && !problem.tallies.empty()) {
    // In time, a group has the share of the noise that it has of the flux.
    std::vector<Vector> by_group;
    for (int g = 0; g < length(state.groups); ++g)
      by_group.push_back(!steps
                           ? solves.noise(g)
                           : Vector(errors * ratio(problem.space.norm(state.groups[g].scalar_flux),
                                                   problem.space.norm(state.scalar_flux))));
    of_sum = check_named_tallies(problem, state.group_fluxes(), by_group, signs, when);
  }
  if (!of_sum.empty() || length(state.groups) == 1)
    return of_sum;
  // Only a steady solve knows the noise of each group by itself.
  return check_each_group(problem.space, state.group_fluxes(), [&](const int g) {
    return check_tallies(problem,
                         {state.groups[g].scalar_flux, steps ? errors : solves.noise(g), points},
                         {/*regions=*/true, signs, /*noise=*/!steps}, when,
                         state.probes.size() > 0 ? Vector(state.probes.row(g)) : Vector());
  });
}
} // namespace ranksweep::internal
