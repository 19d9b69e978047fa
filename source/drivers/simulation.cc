#include <ranksweep/internal/drivers/simulation.h>

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/undershoot.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/tallies.h>

namespace ranksweep::internal
{
Simulation::Simulation(const DiscreteProblem &problem, const SolverSettings &settings,
                       Observer &observer, Wishes given_wishes)
  : problem(problem), settings(settings), observer(observer), wishes(std::move(given_wishes)),
    probes(wishes.probes.value_or(std::vector<Position>())),
    last_noise(Vector::Zero(problem.grid.n_cells()))
{
  state.statistics.record.method = settings.method;
  timed(seconds.setup, [&] {
    if (problem.model.is_steady() || !problem.sources_depend_on_time())
      sources = problem.sources(0.);
    if (problem.model.is_steady()) {
      state.scalar_flux.setZero(problem.space.n_dofs());
      return;
    }
    timed_sources.emplace(problem);
    state.scalar_flux = state.previous_scalar_flux = problem.initial_flux();
    state.flux = AngularFlux::isotropic(state.scalar_flux, problem.phase_space.n_directions());
  });
}

bool Simulation::is_finished() const
{
  return problem.model.is_steady() ? is_solved
                                   : state.statistics.step >= problem.model.time.n_steps;
}

Vector Simulation::source() const
{
  return problem.sources_depend_on_time() ? problem.sources(time()).volume : sources.volume;
}

Simulation::Derivative Simulation::next_derivative() const
{
  const TimeStepping &time = problem.model.time;
  if (problem.model.is_steady())
    return {};
  const double rate = time.n_steps / (time.speed * time.end_time);
  if (timed_sources->is_first_order(state.statistics.step + 1))
    return {rate, rate, 0.};
  return {1.5 * rate, 2. * rate, -0.5 * rate};
}

void Simulation::prepare()
{
  const double shift = next_derivative().now;
  if (solver && solver->shift() == shift)
    return;
  timed(seconds.setup, [&] {
    if (!plan) {
      plan = std::make_shared<SweepPlan>(problem.grid);
      if (stores_patches(problem.phase_space, settings,
                         problem.model.n_stored_fluxes(wishes.keeps_flux)))
        patches = std::make_unique<PatchLayout>(problem.space, *plan,
                                                problem.phase_space.directions_per_octant());
      arrange_fluxes();
    }
    solver.reset();
    solver = std::make_unique<WithinGroupSolver>(
      WithinGroupSolver::Context{
        problem.phase_space, problem.model.discretization, plan, patches.get(),
        patch_tolerance(settings, problem.model.is_steady() ? 1 : problem.model.time.n_steps),
        settings, wishes.rule, problem.model.n_stored_fluxes(wishes.keeps_flux), observer, seconds},
      problem.medium, shift);
  });
}

/// The first flux, and one from a checkpoint, may not be stored as this run stores them.
void Simulation::arrange_fluxes()
{
  const auto arrange = [&](AngularFlux &flux, const Vector &scalar_flux) {
    if (patches)
      flux.store_in_patches(
        problem.phase_space, *patches,
        {problem.space, scalar_flux, patch_tolerance(settings, problem.model.time.n_steps)});
    else if (flux.is_patched())
      flux.expand();
  };
  if (problem.model.is_steady())
    return;
  arrange(state.flux, state.scalar_flux);
  if (problem.model.time.scheme == TimeScheme::bdf2 && state.statistics.step > 0)
    arrange(state.previous_flux, state.previous_scalar_flux);
}

void Simulation::solve(const WithinGroupSolver::Task &task, const Vector &guess)
{
  Statistics &statistics = state.statistics;
  WithinGroupSolver::Outcome result = solver->solve(task, guess, statistics.record);
  state.scalar_flux = std::move(result.scalar_flux);
  last_noise = std::move(result.noise);
  statistics.converged = statistics.converged && result.verdict != Verdict::failed;
  statistics.n_iterations = result.n_iterations;
  statistics.total_iterations += result.n_iterations;
  statistics.estimated_error = result.estimated_error;
  statistics.balance = result.balance;
  if (result.verdict == Verdict::at_round_off && !std::exchange(has_met_round_off, true))
    observer.on_warning(
      text("Round-off stopped the iteration short of the tolerance, at an estimated error of ",
           result.estimated_error, " and an imbalance of ", statistics.balance.imbalance(), "."));
}

void Simulation::advance()
{
  prepare();
  if (problem.model.is_steady())
    solve_steady();
  else
    step_in_time();
  state.statistics.n_sweeps += solver->take_sweep_count();
}

void Simulation::solve_steady()
{
  WithinGroupSolver::Task task{sources};
  if (wishes.probes)
    task.watch = [&](const Vector &field) { return Tallies(problem, probes, field).all(); };
  solve(task, solver->make_guess(Vector::Zero(problem.space.n_dofs()), nullptr, state.scalar_flux));
  is_solved = true;

  // Full rank has no use for ψ itself, so sweeping for it is output, and not a cost of the method.
  const bool is_output = state.statistics.record.method == Method::full_rank;
  state.statistics.n_sweeps += solver->take_sweep_count();
  timed(is_output ? seconds.output : seconds.transport, [&] {
    solver->finish(wishes.keeps_flux || patches ? &state.flux : nullptr, state.scalar_flux);
  });
  if (is_output)
    solver->take_sweep_count();
}

void Simulation::step_in_time()
{
  const Derivative derivative = next_derivative();
  const bool keeps_previous = problem.model.time.scheme == TimeScheme::bdf2;
  if (wishes.checks && !monitor)
    monitor.emplace(problem, probes, state.statistics.step, state.scalar_flux, earlier_content);
  if (problem.space.norm(state.scalar_flux) < negligible_flux) {
    state.scalar_flux.setZero();
    state.previous_scalar_flux.setZero();
    state.flux = state.previous_flux =
      AngularFlux::isotropic(state.scalar_flux, problem.phase_space.n_directions());
    arrange_fluxes();
  }
  const Vector guess = solver->make_guess(state.scalar_flux, &state.flux,
                                          state.scalar_flux - state.previous_scalar_flux);
  const double released = problem.space.integral(derivative.last * state.scalar_flux +
                                                 derivative.earlier * state.previous_scalar_flux);

  // The history, and then the new flux, take the place of the oldest flux.
  AngularFlux &history = keeps_previous ? state.previous_flux : state.flux;
  timed(seconds.transport, [&] {
    if (derivative.earlier != 0.) {
      history.combine(derivative.earlier, derivative.last, state.flux);
    } else {
      history = state.flux;
      history.scale(derivative.last);
    }
  });

  ++state.statistics.step;
  if (problem.sources_depend_on_time())
    timed(seconds.setup, [&] { sources = timed_sources->of_step(state.statistics.step); });
  state.previous_scalar_flux = state.scalar_flux;
  // The drifts of all steps together stay well within the tolerance.
  constexpr double share_of_drift = 0.3;
  const double allowed_drift =
    share_of_drift * settings.tolerance / std::max(100, problem.model.time.n_steps);
  solve({sources, &history, released, state.statistics.step, allowed_drift}, guess);

  timed(seconds.transport, [&] { solver->finish(&history, state.scalar_flux); });
  if (keeps_previous)
    std::swap(state.flux, state.previous_flux);
  if (monitor)
    timed(seconds.checks, [&] {
      monitor->add({state.scalar_flux, last_noise, sources, state.statistics.balance,
                    derivative.earlier != 0., timed_sources->has_switch(state.statistics.step)});
    });
}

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
    const Flux flux{state.scalar_flux, noise(), probes};
    if (monitor) {
      warn(monitor->warnings());
      if (is_finished()) // A scheduler may leave an interrupted run little time.
        warn(monitor->check_mean_flux());
      if (wishes.probes) {
        const Warnings at_end =
          check_tallies(problem, flux, {/*regions=*/true, /*signs=*/!monitor->has_undershot()},
                        text(" at step ", state.statistics.step, ", the last"));
        warn(at_end);
        if (at_end.empty() && monitor->note())
          observer.on_note(*monitor->note());
      }
    } else if (is_solved) {
      Undershoot undershoot{};
      undershoot.largest = value_range(problem.space, flux.values, &undershoot.place).second;
      if (undershoot.matters())
        observer.on_warning(undershoot.describe(problem.dim, "") + undershoot_remedy);
      warn(check_cell_widths(problem, flux));
      warn(check_directions(problem, solver->transport_operator(), sources, flux, true));
      if (wishes.probes)
        warn(check_tallies(problem, flux, {/*regions=*/true, /*signs=*/true}, ""));
    }
  });
}

} // namespace ranksweep::internal
