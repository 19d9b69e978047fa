#include <ranksweep/internal/drivers/simulation.h>

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/passes/cost_model.h>

namespace ranksweep::internal
{
namespace
{
/// A correction of the content beyond this is no small error, and is left for all to see.
constexpr double max_rescaling = 0.01;

/// The integral of the angular mean of a factored ψ.
double content(const DiscreteProblem &problem, const AngularFlux &flux)
{
  return problem.space.integral(product(flux.spatial, product(flux.angular, problem.weights())));
}
} // namespace

double truncation_tolerance(const SolverSettings &settings)
{
  const double share = settings.stopping_rule == StoppingRule::absolute_change ? 0.01 : 0.3;
  return settings.low_rank.truncation_tolerance.value_or(share *
                                                         std::min(settings.tolerance, 1e-2));
}

Simulation::Simulation(const DiscreteProblem &problem, const SolverSettings &settings,
                       Observer &observer, const bool keeps_flux, SamplingRule rule)
  : problem(problem), settings(settings), observer(observer), keeps_flux(keeps_flux),
    rule(std::move(rule))
{
  state.statistics.record.method = settings.method;
  timed(seconds.setup, [&] {
    if (problem.model.is_steady() || !problem.sources_depend_on_time())
      sources = problem.sources(0.);
    if (problem.model.is_steady())
      return;
    state.scalar_flux = state.previous_scalar_flux = problem.initial_flux();
    state.flux = AngularFlux::isotropic(state.scalar_flux, problem.n_directions());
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
  if (transport && transport->shift == shift)
    return;
  timed(seconds.setup, [&] {
    accelerator.reset();
    transport.reset();
    transport = std::make_unique<Transport>(problem, shift);
    accelerator = std::make_unique<Accelerator>(*transport, settings.acceleration);
    budget = settings.method == Method::automatic
               ? sketch_budget(*transport, keeps_flux || !problem.model.is_steady())
               : std::numeric_limits<double>::infinity();
  });
}

std::unique_ptr<TransportStep> Simulation::make_step()
{
  StepRecord &record = state.statistics.record;
  if (settings.method != Method::automatic) {
    record.method = settings.method;
  } else if (record.method == Method::automatic || record.method == Method::low_rank) {
    record.method = budget > 0. ? Method::sketched_low_rank : Method::full_rank;
    observer.on_note(budget > 0. ? "Automatic method: sketched low rank, for as long as it pays."
                                 : "Automatic method: full rank, as sampling would not pay with "
                                   "this few directions or cells.");
  }

  StepContext context{*transport, settings.low_rank, truncation_tolerance(settings), record,
                      observer};
  context.settings.seed = mix(settings.low_rank.seed, state.statistics.step);
  if (record.method == Method::full_rank)
    return make_full_rank_step(*transport);
  if (record.method == Method::low_rank)
    return make_galerkin_step(context, rule);
  return make_sketched_step(context, budget);
}

Vector Simulation::first_guess()
{
  Boundary &boundary = transport->boundary;
  const Index n_dofs = problem.space.n_dofs(), count = problem.directions_per_octant();
  Vector guess = Vector::Zero(n_dofs + boundary.n_lagged());
  if (problem.model.is_steady())
    return guess;

  const Vector trend = state.scalar_flux - state.previous_scalar_flux;
  guess.head(n_dofs) = state.scalar_flux + trend;
  if (boundary.n_lagged() > 0) {
    const AngularFlux &flux = state.flux;
    for (int octant = 0; octant < problem.n_octants(); ++octant)
      boundary.exits(octant) =
        flux.is_full ? boundary.exits_of(octant, flux.spatial.middleCols(octant * count, count))
                     : product(boundary.exits_of(octant, flux.spatial),
                               flux.angular.middleCols(octant * count, count));
    guess.tail(boundary.n_lagged()) = boundary.reflected() + boundary.lagged_of(trend);
  }
  return guess;
}

void Simulation::solve(TransportStep &step, const Vector &guess, const double released)
{
  Statistics &statistics = state.statistics;
  FixedPoint fixed_point({*transport, step, *accelerator, sources, released, statistics.step,
                          seconds, statistics.record, observer},
                         settings);
  const OuterResult result = settings.iteration == Iteration::gmres
                               ? gmres(fixed_point, guess)
                               : source_iteration(fixed_point, guess);

  state.scalar_flux = result.swept.head(problem.space.n_dofs());
  statistics.converged = statistics.converged && result.converged;
  statistics.n_iterations = fixed_point.n_iterations();
  statistics.total_iterations += fixed_point.n_iterations();
  statistics.estimated_error = result.estimated_error;
  statistics.balance = fixed_point.balance(result.swept);
  if (result.stopped_at_round_off && !std::exchange(has_met_round_off, true))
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
  state.statistics.n_sweeps += transport->sweeper.take_sweep_count();
}

void Simulation::solve_steady()
{
  const std::unique_ptr<TransportStep> step = make_step();
  solve(*step, first_guess(), 0.);
  is_solved = true;

  // Full rank has no use for ψ itself, so sweeping for it is output, and not a cost of the method.
  const bool is_output = step->is_exact();
  state.statistics.n_sweeps += transport->sweeper.take_sweep_count();
  timed(is_output ? seconds.output : seconds.transport,
        [&] { step->finish(keeps_flux ? &state.flux : nullptr, 1.); });
  if (is_output)
    transport->sweeper.take_sweep_count();
}

void Simulation::step_in_time()
{
  const Derivative derivative = next_derivative();
  const bool keeps_previous = problem.model.time.scheme == TimeScheme::bdf2;
  if (problem.space.norm(state.scalar_flux) < negligible_flux) {
    state.scalar_flux.setZero();
    state.previous_scalar_flux.setZero();
    state.flux = state.previous_flux =
      AngularFlux::isotropic(state.scalar_flux, problem.n_directions());
  }
  const Vector guess = first_guess();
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
  transport->set_history(&history);

  const std::unique_ptr<TransportStep> step = make_step();
  ++state.statistics.step;
  if (problem.sources_depend_on_time())
    timed(seconds.setup, [&] { sources = problem.sources(time()); });
  state.previous_scalar_flux = state.scalar_flux;
  solve(*step, guess, released);

  timed(seconds.transport, [&] {
    step->finish(&history, conserve());
    transport->set_history(nullptr);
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
