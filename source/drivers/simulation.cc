#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/drivers/simulation.h>
#include <ranksweep/internal/drivers/tally_values.h>
#include <ranksweep/internal/drivers/thermal_physics.h>
#include <ranksweep/internal/drivers/traced_results.h>
#include <ranksweep/internal/passes/angular_fields.h>
#include <ranksweep/internal/problem/materials.h>

namespace ranksweep::internal
{
Simulation::Simulation(const DiscreteProblem &problem, const SolverSettings &given_settings,
                       Observer &observer, RunOptions given_options)
  : problem(problem), settings(given_settings), observer(observer),
    options(std::move(given_options)),
    probes(options.traces_probes || !options.probes ? std::vector<Position>() : *options.probes),
    solves(problem, settings, observer, options, state, seconds)
{
  timed(seconds.setup, [&] {
    const Model &model = problem.model;
    if (model.is_steady() || !problem.sources_depend_on_time())
      sources = problem.group_sources(0.);
    const Vector initial =
      model.is_steady() ? Vector::Zero(problem.space.n_dofs()) : problem.initial_flux();
    state.start(problem, settings.method, initial, solves.n_beam_rays());
    if (!model.is_steady())
      steps.emplace(problem, timed_sources.emplace(problem), state);
    if (model.is_thermal())
      physics = std::make_unique<ThermalPhysics>(problem, settings, solves, state, seconds);
    else
      physics = make_linear_physics(problem, settings.tolerance, solves, state);
    if (!model.is_steady())
      set_initial_angular_fluxes();
  });
}

void Simulation::set_initial_angular_fluxes()
{
  for (int g = 0; g < length(state.groups); ++g) {
    GroupState &group = state.groups[g];
    group.flux = AngularFlux::isotropic(group.scalar_flux, problem.phase_space.n_directions());
    if (problem.model.initial_angular_flux.function) {
      const AngularFlux added = project_initial_angular_flux(problem, g);
      group.flux.combine(1., 1., added);
      const Vector mean = added.times(problem.phase_space.weights());
      group.scalar_flux += mean;
      state.scalar_flux += mean;
    }
    group.previous_scalar_flux = group.scalar_flux;
  }
}

void Simulation::resume()
{
  steps->resume();
  physics->resume();
  timed(seconds.setup, [&] { solves.arrange_fluxes(); });
  if (is_finished())
    state.tally_values = measure_tallies(problem, solves, state, problem.group_sources(time()));
}

void Simulation::set_angular_sources(const double time)
{
  const Timer timer(seconds.setup);
  std::vector<AngularFlux> projected;
  for (int g = 0; g < length(state.groups) && problem.model.has_angular_sources(); ++g)
    projected.push_back(project_angular_sources(problem, g, time));
  solves.set_angular_sources(std::move(projected));
}

Vector Simulation::source() const
{
  return problem.sources_depend_on_time() ? problem.sources(time()).volume
                                          : sum_over_groups(sources).volume;
}

void Simulation::prepare()
{
  const Timer timer(seconds.iteration);
  if (!is_finished())
    physics->prepare(steps ? steps->next().now() : 0.);
}

void Simulation::take_in(const GroupSolves::Report &report)
{
  Statistics &statistics = state.statistics;
  statistics.converged = statistics.converged && !report.has_failed;
  statistics.n_iterations = report.n_iterations;
  statistics.estimated_error = report.estimated_error;
  if (report.is_at_round_off && !std::exchange(has_met_round_off, true))
    observer.on_warning(text(
      "Round-off stopped the iteration short of the tolerance, at an estimated error of ",
      statistics.estimated_error, " and an imbalance of ", statistics.balance.imbalance(), "."));
}

void Simulation::advance()
{
  const Timer timer(seconds.iteration);
  steps ? step_in_time() : solve_steady();
  timed(seconds.output,
        [&] { state.tally_values = measure_tallies(problem, solves, state, sources); });
}

void Simulation::solve_steady()
{
  physics->prepare(0.);
  set_angular_sources(0.);
  const std::vector<Position> points = options.probes.value_or(probes);
  const GroupSolves::Report report = solves.solve_steady(
    sources,
    [&](const int g, const Vector &field) { return watched_tallies(problem, points, g, field); },
    /*watches_last=*/options.probes.has_value());
  balance_groups(problem, sources, report.balances, state);
  take_in(report);
  refuse_growth_by_scattering();
  timed(seconds.output, [&] { trace_results(problem, solves, options, state); });
  is_solved = true;
}

/// No k tells of that growth, but no solution is then positive.
void Simulation::refuse_growth_by_scattering() const
{
  const auto &materials = problem.materials.materials;
  if (problem.model.is_signed() ||
      std::none_of(materials.begin(), materials.end(),
                   [](const CrossSections *material) { return gains_by_scattering(*material); }))
    return;

  // Materials may also multiply only together. Then a whole group must be negative, which no
  // undershoot makes it.
  constexpr double gross_share = 0.1;
  Vector integrals(length(state.groups));
  for (int g = 0; g < integrals.size(); ++g)
    integrals[g] = problem.space.integral(state.groups[g].scalar_flux);
  const bool has_negative_group = integrals.minCoeff() < -gross_share * integrals.maxCoeff();
  const auto [least, largest] = value_range(problem.space, state.scalar_flux);
  const bool is_doubtful = !state.statistics.converged || !(least >= -gross_share * largest) ||
                           !(state.statistics.k_effective.value_or(1.) > 0.);
  for (const CrossSections *material : materials)
    if ((has_negative_group && gains_by_scattering(*material)) ||
        (is_doubtful && multiplies_by_scattering(*material)))
      throw InputError("Material " + material->name,
                       "scattering alone makes more particles here than collisions take, and no "
                       "positive steady solution was found. Check the Scattering matrix against "
                       "the Total, or set Time/End time.");
}

/// The fields whose errors a step must keep small: φ, and that of the physics. There are none if
/// the steps are fixed and φ is the only one, as the monitor then sees all.
Matrix Simulation::watched_fields(const Instant instant) const
{
  const std::optional<Vector> second = physics->watched_field(instant);
  if (!second && !steps->is_adaptive())
    return {};
  Matrix fields = Matrix::Zero(problem.space.n_dofs(), second ? 2 : 1);
  for (const GroupState &group : state.groups)
    fields.col(0) += scalar_flux_at(group, instant);
  if (second)
    fields.col(1) = *second;
  return fields;
}

TimeStep Simulation::next_step() const
{
  TimeStep step = steps->next();
  if (!steps->is_adaptive() && step.ratio > 0. && physics->would_overshoot(step))
    step.ratio = 0.;
  return step;
}

GroupSolves::Report Simulation::try_step(const TimeStep &step)
{
  if (!physics->prepare(step.now()))
    return failed_report();
  if (problem.sources_depend_on_time())
    timed(seconds.setup, [&] { sources = timed_sources->of_step(step); });
  solves.begin(step);
  set_angular_sources(std::min(step.to, problem.model.time.end_time));
  return physics->solve(step, sources);
}

/// Tries until a step stands, or a part of one. Returns it with its estimated error.
std::pair<TimeStep, double> Simulation::make_step()
{
  const bool may_retry = steps->is_adaptive() || physics->splits_steps();
  steps->begin(watched_fields(Instant::start), watched_fields(Instant::step_before));
  while (true) {
    const TimeStep step = next_step();
    const GroupSolves::Report report = try_step(step);
    const Matrix fields = watched_fields(Instant::end);
    const double error = report.has_failed && may_retry ? HUGE_VAL
                         : fields.cols() > 0            ? steps->error_of(step, fields)
                                                        : 0.;
    if (!may_retry || steps->is_acceptable(step, error)) {
      solves.accept_step();
      physics->accept(step, sources, report);
      steps->accept(step, fields, error);
      take_in(report);
      last_step = step;
      return {step, error};
    }
    try {
      steps->reject(step, error);
    } catch (const NoHeadway &) {
      physics->blame_input();
      throw;
    }
  }
}

void Simulation::step_in_time()
{
  const Model &model = problem.model;
  if (options.checks && !monitor)
    start_watching();
  const Clock before = state.statistics.clock;
  TimeStep step = {};
  double error = 0.;
  int n_parts = 0;
  do {
    std::tie(step, error) = make_step();
    ++n_parts;
  } while (steps->has_parts_left());
  if (step.is_part) {
    observer.on_note(text("Step ", step.number, " did not converge as a whole, and was made in ",
                          n_parts, " shorter parts."));
    step.from = before.time;
    step.size = step.to - step.from;
  }

  // The first steps after a start or a switch have little to foretell from, and a wave is steepest
  // early. So those count only if the user asks for their results.
  constexpr int n_blind_steps = 4;
  const bool counts =
    is_finished() || is_output_time(model, step.to) ||
    (std::min(step.number, state.statistics.clock.n_smooth_steps) > n_blind_steps &&
     step.number >= model.time.n_steps / 2);
  if (counts && error > worst_error) {
    worst_error = error;
    worst_step = step;
  }
  const bool breaks_pattern = timed_sources->has_switch(step.from, step.to) ||
                              (step.number > 1 && step.size != before.step_size);
  if (monitor)
    timed(seconds.checks, [&] { watch(step, breaks_pattern); });
}
} // namespace ranksweep::internal
