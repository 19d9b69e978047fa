#include <ranksweep/internal/drivers/simulation.h>

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
namespace
{
/// A correction of the content beyond this is no small error, and is left for all to see.
constexpr double max_rescaling = 0.01;

/// The integral of the angular mean of a factored ψ.
double content(const DiscreteProblem &problem, const AngularFlux &flux)
{
  return problem.space.integral(
    product(flux.spatial, product(flux.angular, problem.phase_space.weights())));
}
} // namespace

Simulation::Simulation(const DiscreteProblem &problem, const SolverSettings &settings,
                       Observer &observer, const bool keeps_flux, SamplingRule rule)
  : problem(problem), settings(settings), observer(observer), keeps_flux(keeps_flux),
    rule(std::move(rule))
{
  state.statistics.record.method = settings.method;
  timed(seconds.setup, [&] {
    if (problem.model.is_steady() || !problem.sources_depend_on_time())
      sources = problem.sources(0.);
    if (problem.model.is_steady()) {
      state.scalar_flux.setZero(problem.space.n_dofs());
      return;
    }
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
  if (time.scheme == TimeScheme::backward_euler || state.statistics.step == 0)
    return {rate, rate, 0.};
  return {1.5 * rate, 2. * rate, -0.5 * rate};
}

void Simulation::prepare()
{
  const double shift = next_derivative().now;
  if (solver && solver->shift() == shift)
    return;
  timed(seconds.setup, [&] {
    if (!plan)
      plan = std::make_shared<SweepPlan>(problem.grid);
    solver.reset();
    solver = std::make_unique<WithinGroupSolver>(
      WithinGroupSolver::Context{problem.phase_space, plan, settings, rule,
                                 problem.model.n_stored_fluxes(keeps_flux), observer, seconds},
      problem.medium, shift);
  });
}

void Simulation::solve(const WithinGroupSolver::Task &task, const Vector &guess)
{
  Statistics &statistics = state.statistics;
  WithinGroupSolver::Outcome result = solver->solve(task, guess, statistics.record);
  state.scalar_flux = std::move(result.scalar_flux);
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
  solve({sources},
        solver->make_guess(Vector::Zero(problem.space.n_dofs()), nullptr, state.scalar_flux));
  is_solved = true;

  // Full rank has no use for ψ itself, so sweeping for it is output, and not a cost of the method.
  const bool is_output = state.statistics.record.method == Method::full_rank;
  state.statistics.n_sweeps += solver->take_sweep_count();
  timed(is_output ? seconds.output : seconds.transport,
        [&] { solver->finish(keeps_flux ? &state.flux : nullptr, 1.); });
  if (is_output)
    solver->take_sweep_count();
}

void Simulation::step_in_time()
{
  const Derivative derivative = next_derivative();
  const bool keeps_previous = problem.model.time.scheme == TimeScheme::bdf2;
  if (problem.space.norm(state.scalar_flux) < negligible_flux) {
    state.scalar_flux.setZero();
    state.previous_scalar_flux.setZero();
    state.flux = state.previous_flux =
      AngularFlux::isotropic(state.scalar_flux, problem.phase_space.n_directions());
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
      (history.is_full ? history.spatial : history.angular) *= derivative.last;
    }
  });

  ++state.statistics.step;
  if (problem.sources_depend_on_time())
    timed(seconds.setup, [&] { sources = problem.sources(time()); });
  state.previous_scalar_flux = state.scalar_flux;
  solve({sources, &history, released, state.statistics.step}, guess);

  timed(seconds.transport, [&] {
    solver->finish(&history, conserve());

    if (keeps_previous)
      std::swap(state.flux, state.previous_flux);
    // Truncation loses particles. The factors get them back, unless there are next to none.
    if (!state.flux.is_full) {
      const double factor =
        ratio(problem.space.integral(state.scalar_flux), content(problem, state.flux));
      if (std::abs(factor - 1.) < max_rescaling)
        state.flux.angular *= factor;
    }
  });
}

/// The error that the iteration leaves would add up in the content, step after step. This scales
/// the solution so that the content's share of the imbalance vanishes, and returns the factor.
double Simulation::conserve()
{
  Balance &balance = state.statistics.balance;
  const double losses = balance.losses();
  const double factor =
    1. + ratio(balance.gains() - losses, losses) * ratio(balance.stored, losses);
  if (!(std::abs(factor - 1.) < max_rescaling))
    return 1.;
  state.scalar_flux *= factor;
  balance.absorption *= factor;
  balance.stored *= factor;
  for (double &outflow : balance.outflow)
    outflow *= factor;
  return factor;
}
} // namespace ranksweep::internal
