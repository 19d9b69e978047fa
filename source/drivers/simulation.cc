#include <ranksweep/internal/drivers/simulation.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/undershoot.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/tallies.h>
#include <ranksweep/internal/problem/materials.h>

#include <iomanip>

namespace ranksweep::internal
{
Simulation::Simulation(const DiscreteProblem &problem, const SolverSettings &settings,
                       Observer &observer, Wishes given_wishes)
  : problem(problem), settings(settings), observer(observer), wishes(std::move(given_wishes)),
    probes(wishes.probes.value_or(std::vector<Position>())), speeds(problem.model.speeds()),
    beams(problem), beam_balances(speeds.size()), collided(speeds.size()),
    last_noise(Vector::Zero(problem.grid.n_cells())), group_noise(speeds.size())
{
  timed(seconds.setup, [&] {
    const Model &model = problem.model;
    if (model.is_steady() || !problem.sources_depend_on_time())
      sources = problem.group_sources(0.);
    if (!model.is_steady())
      timed_sources.emplace(problem);
    const Vector initial =
      model.is_steady() ? Vector::Zero(problem.space.n_dofs()) : problem.initial_flux();
    for (int g = 0; g < model.n_groups(); ++g) {
      GroupState &group = state.groups.emplace_back();
      group.record.method = settings.method;
      group.beams = group.previous_beams = Matrix::Zero(initial.size(), length(beams.directions()));
      group.scalar_flux = factor_of(model.initial_spectrum, g) * initial;
      if (model.is_steady())
        continue;
      group.previous_scalar_flux = group.scalar_flux;
      group.flux = AngularFlux::isotropic(group.scalar_flux, problem.phase_space.n_directions());
    }
    state.sum_groups();
  });
}

bool Simulation::is_finished() const
{
  return problem.model.is_steady() ? is_solved
                                   : state.statistics.step >= problem.model.time.n_steps;
}

Vector Simulation::source() const
{
  return problem.sources_depend_on_time() ? problem.sources(time()).volume
                                          : sum_over_groups(sources).volume;
}

Simulation::Derivative Simulation::next_derivative() const
{
  const TimeStepping &time = problem.model.time;
  if (problem.model.is_steady())
    return {};
  const double rate = time.n_steps / time.end_time;
  if (timed_sources->is_first_order(state.statistics.step + 1))
    return {rate, rate, 0.};
  return {1.5 * rate, 2. * rate, -0.5 * rate};
}

void Simulation::prepare()
{
  std::vector<double> shifts;
  for (const double speed : speeds)
    shifts.push_back(next_derivative().now / speed);
  if (solver && solver->group(0).shift() == shifts[0])
    return;
  const Model &model = problem.model;
  timed(seconds.setup, [&] {
    const int n_stored_fluxes = model.n_stored_fluxes(wishes.keeps_flux) * model.n_groups();
    if (!plan) {
      plan = std::make_shared<SweepPlan>(problem.grid);
      if (stores_patches(problem.phase_space, settings, n_stored_fluxes))
        patches = std::make_unique<PatchLayout>(problem.space, *plan,
                                                problem.phase_space.directions_per_octant());
      for (GroupState &group : state.groups)
        arrange_fluxes(group);
    }
    solver.reset();
    solver = std::make_unique<MultigroupSolver>(
      WithinGroupSolver::Context{
        problem.phase_space, model.discretization, plan, patches.get(),
        patch_tolerance(settings, model.is_steady() ? 1 : model.time.n_steps), settings,
        wishes.rule, n_stored_fluxes, observer, seconds},
      problem.media, problem.exchange, shifts);
  });
  if (model.kind == ProblemKind::fixed_source && problem.exchange.has_chain_reaction() &&
      problem.exchange.may_multiply(shifts))
    refuse_growth(shifts);
}

/// With k at 1 or above, the equation of a steady solve or a time step has no positive solution.
void Simulation::refuse_growth(const std::vector<double> &shifts)
{
  constexpr double rough = 1e-4, fine = 1e-8, margin = 10.;
  std::optional<double> k = solver->find_k(problem.exchange.birth_groups(), rough);
  if (k && std::abs(*k - 1.) < margin * rough)
    k = solver->find_k(problem.exchange.birth_groups(), fine);
  if (!k)
    return observer.on_warning(
      "The iteration for k did not converge, so the system is not known to be subcritical.");
  const bool is_steady = shifts[0] == 0.;
  if (*k < 1. - margin * fine) {
    if (is_steady)
      observer.on_note(text("The system is subcritical, with k = ", std::setprecision(4), *k, "."));
    return;
  }
  if (is_steady)
    throw InputError(
      "Problem",
      text(
        "the system is ", *k > 1. + margin * fine ? "supercritical" : "critical",
        ", with k = ", std::fixed, std::setprecision(4), *k,
        ", so a fixed source has no steady solution. Set Problem = eigenvalue, or Time/End time."));
  throw InputError("Time/Steps",
                   text("the flux grows too fast for the step size ", problem.model.time_at(1),
                        ": the equation of one step has k = ", *k, ". Raise Steps."));
}

/// The first flux, and one from a checkpoint, may not be stored as this run stores them.
void Simulation::arrange_fluxes(GroupState &group)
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
  arrange(group.flux, group.collided());
  if (problem.model.time.scheme == TimeScheme::bdf2 && state.statistics.step > 0)
    arrange(group.previous_flux, group.previous_collided());
}

/// Moves the beams on by a step, or sweeps the steady ones.
void Simulation::sweep_beams(const Derivative &derivative)
{
  if (beams.directions().empty())
    return;
  timed(seconds.transport, [&] {
    std::vector<const Transport *> transports;
    for (int g = 0; g < length(state.groups); ++g) {
      GroupState &group = state.groups[g];
      Matrix fluxes =
        (derivative.last * group.beams + derivative.earlier * group.previous_beams) / speeds[g];
      transports.push_back(&solver->group(g).transport_operator());
      beam_balances[g] = beams.sweep(*transports[g], sources[g], fluxes);
      group.previous_beams = std::exchange(group.beams, std::move(fluxes));
    }
    beams.add_collisions(transports, state, with_collisions);
  });
}

void Simulation::solve(const std::vector<MultigroupSolver::Job> &jobs)
{
  Statistics &statistics = state.statistics;
  statistics.n_iterations = 0;
  statistics.estimated_error = 0.;
  last_noise.setZero();
  std::vector<Balance> balances(jobs.size());
  bool is_at_round_off = false;
  const auto receive = [&](const int g, WithinGroupSolver::Outcome outcome) -> const Vector & {
    collided[g] = std::move(outcome.scalar_flux);
    state.groups[g].scalar_flux = collided[g] + state.groups[g].beams.rowwise().sum();
    last_noise += group_noise[g] = std::move(outcome.noise);
    balances[g] = outcome.balance += beam_balances[g];
    statistics.converged = statistics.converged && outcome.verdict != Verdict::failed;
    statistics.n_iterations = std::max(statistics.n_iterations, outcome.n_iterations);
    statistics.estimated_error = std::max(statistics.estimated_error, outcome.estimated_error);
    is_at_round_off = is_at_round_off || outcome.verdict == Verdict::at_round_off;
    finish_group(g, jobs[g].task.history);
    return collided[g];
  };
  if (problem.model.kind == ProblemKind::eigenvalue)
    statistics.k_effective = solver->solve(jobs, receive, problem.exchange.birth_groups());
  else
    solver->solve(jobs, receive);

  statistics.total_iterations += statistics.n_iterations;
  state.sum_groups();
  balance_groups(problem, sources, balances, state);
  if (is_at_round_off && !std::exchange(has_met_round_off, true))
    observer.on_warning(text(
      "Round-off stopped the iteration short of the tolerance, at an estimated error of ",
      statistics.estimated_error, " and an imbalance of ", statistics.balance.imbalance(), "."));
}

/// Writes ψ of a group that has been solved, if it is needed. In a time step it replaces the
/// history.
void Simulation::finish_group(const int g, AngularFlux *history)
{
  GroupState &group = state.groups[g];
  WithinGroupSolver &own = solver->group(g);
  // Steady full rank has no use for ψ itself, so sweeping for it is output, and not a cost of the
  // method.
  const bool is_output = !history && group.record.method == Method::full_rank;
  state.statistics.n_sweeps += own.take_sweep_count();
  if (wishes.current && !history) {
    timed(seconds.output, [&] { group.current = own.find_current(); });
    own.take_sweep_count();
  }
  timed(is_output ? seconds.output : seconds.transport, [&] {
    own.finish(history                        ? history
               : wishes.keeps_flux || patches ? &group.flux
                                              : nullptr,
               collided[g]);
  });
  const long n_sweeps = own.take_sweep_count();
  state.statistics.n_sweeps += is_output ? 0 : n_sweeps;
  if (history == &group.previous_flux)
    std::swap(group.flux, group.previous_flux);
}

void Simulation::advance()
{
  prepare();
  if (problem.model.is_steady())
    solve_steady();
  else
    step_in_time();
}

void Simulation::solve_steady()
{
  with_collisions = beams.directions().empty() ? GroupSources() : sources;
  std::vector<MultigroupSolver::Job> jobs;
  for (int g = 0; g < length(state.groups); ++g) {
    GroupState &group = state.groups[g];
    WithinGroupSolver::Task task{sources_of(g)};
    // A group may feed the next ones only in a region where its own flux is small.
    if (wishes.probes || g + 1 < length(state.groups))
      task.watch = [&](const Vector &field) { return Tallies(problem, probes, field).all(); };
    jobs.push_back({task,
                    solver->group(g).make_guess(Vector::Zero(problem.space.n_dofs()), nullptr,
                                                group.scalar_flux),
                    group.record});
  }
  sweep_beams({});
  solve(jobs);
  is_solved = true;
}

/// Turns the earlier fluxes of a group into the source of the next step.
MultigroupSolver::Job Simulation::begin_step(const int g, const Derivative &derivative)
{
  GroupState &group = state.groups[g];
  if (problem.space.norm(group.scalar_flux) < negligible_flux) {
    group.scalar_flux.setZero();
    group.previous_scalar_flux.setZero();
    group.beams.setZero();
    group.previous_beams.setZero();
    group.flux = group.previous_flux =
      AngularFlux::isotropic(group.scalar_flux, problem.phase_space.n_directions());
    arrange_fluxes(group);
  }
  const double last = derivative.last / speeds[g], earlier = derivative.earlier / speeds[g];
  const Vector now = group.collided(), before = group.previous_collided();
  Vector guess = solver->group(g).make_guess(now, &group.flux, now - before);
  const double released = problem.space.integral(last * now + earlier * before);

  // The history, and then the new flux, take the place of the oldest flux.
  AngularFlux &history =
    problem.model.time.scheme == TimeScheme::bdf2 ? group.previous_flux : group.flux;
  timed(seconds.transport, [&] {
    if (earlier != 0.) {
      history.combine(earlier, last, group.flux);
    } else {
      history = group.flux;
      history.scale(last);
    }
  });
  group.previous_scalar_flux = group.scalar_flux;

  // The drifts of all steps together stay well within the tolerance.
  constexpr double share_of_drift = 0.3;
  const double allowed_drift =
    share_of_drift * settings.tolerance / std::max(100, problem.model.time.n_steps);
  return {{sources_of(g), &history, released, state.statistics.step + 1, allowed_drift},
          std::move(guess),
          group.record};
}

void Simulation::step_in_time()
{
  const Derivative derivative = next_derivative();
  if (wishes.checks && !monitor)
    monitor.emplace(problem, probes, state.statistics.step, state.scalar_flux,
                    earlier_content * *std::min_element(speeds.begin(), speeds.end()));
  if (problem.sources_depend_on_time())
    timed(seconds.setup, [&] { sources = timed_sources->of_step(state.statistics.step + 1); });
  with_collisions = beams.directions().empty() ? GroupSources() : sources;
  std::vector<MultigroupSolver::Job> jobs;
  jobs.reserve(state.groups.size());
  for (int g = 0; g < length(state.groups); ++g)
    jobs.push_back(begin_step(g, derivative));
  sweep_beams(derivative);
  ++state.statistics.step;
  solve(jobs);
  if (monitor)
    timed(seconds.checks, [&] {
      monitor->add({state.scalar_flux, last_noise, sum_over_groups(sources),
                    state.statistics.balance, derivative.earlier != 0.,
                    timed_sources->has_switch(state.statistics.step)});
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
      // A scheduler may leave an interrupted run little time.
      if (is_finished() && length(state.groups) == 1 && !problem.exchange.has_fission() &&
          problem.phase_space.order == 0 && problem.model.beams.empty())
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
      check_steady_solution();
    }
  });
}

void Simulation::check_steady_solution()
{
  Undershoot undershoot{};
  undershoot.largest = value_range(problem.space, state.scalar_flux, &undershoot.place).second;
  if (undershoot.matters())
    observer.on_warning(undershoot.describe(problem.dim, "") + undershoot_remedy);

  // The checks of the cells and the directions cost passes, so the brightest group stands for all.
  Vector norms(length(state.groups));
  for (int g = 0; g < norms.size(); ++g)
    norms[g] = problem.space.norm(state.groups[g].scalar_flux);
  int g = 0;
  norms.maxCoeff(&g);
  const Flux brightest{state.groups[g].scalar_flux, group_noise[g], probes};
  const Flux scattered{collided[g], group_noise[g], probes,
                       problem.phase_space.order > 0 ? &solver->group(g).moments() : nullptr};
  for (const Warnings &warnings : {check_cell_widths(problem, problem.media[g], brightest),
                                   check_directions(problem, solver->group(g).transport_operator(),
                                                    solver->sources_of(g), scattered, true)})
    for (const std::string &warning : warnings)
      observer.on_warning(
        norms.size() == 1 ? warning : text("In group ", g + 1, ", the brightest: ", warning));
  if (wishes.probes)
    warn(check_tallies(problem, {state.scalar_flux, noise(), probes},
                       {/*regions=*/true, /*signs=*/true}, ""));
}
} // namespace ranksweep::internal
