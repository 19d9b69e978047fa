#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/group_solves.h>

#include <ranksweep/internal/rays/point_projection.h>

#include <iomanip>

namespace ranksweep::internal
{
GroupSolves::GroupSolves(const DiscreteProblem &problem, const SolverSettings &settings,
                         Observer &observer, const RunOptions &options, State &state,
                         Seconds &seconds)
  : beams(problem), problem(problem), settings(settings), observer(observer), options(options),
    state(state), seconds(seconds), speeds(problem.model.speeds()),
    may_repeat(!problem.model.is_steady() &&
               (problem.model.is_thermal() || problem.model.time.control == StepControl::adaptive)),
    groups(speeds.size())
{
  for (Kept &group : groups)
    group.noise.setZero(problem.grid.n_cells());
}

/// The truncations of all steps add up. Adaptive steps cannot be counted beforehand, so several
/// times those that were made are expected.
double GroupSolves::tolerance_of_patches() const
{
  constexpr int foresight = 2;
  const TimeStepping &time = problem.model.time;
  int n_steps = problem.model.is_steady() ? 1 : std::max(time.n_steps, length(time.output_times));
  while (patches && time.control == StepControl::adaptive &&
         n_steps / foresight < state.statistics.step)
    n_steps *= 2;
  return patch_tolerance(settings, n_steps);
}

void GroupSolves::build(const std::vector<Medium> &media, const Exchange &given_exchange,
                        const double rate)
{
  const Model &model = problem.model;
  timed(seconds.setup, [&] {
    const int n_stored_fluxes = model.n_stored_fluxes(options.keeps_flux) * model.n_groups();
    if (!plan) {
      plan = std::make_shared<SweepPlan>(problem.grid);
      if (stores_patches(problem.phase_space, settings, n_stored_fluxes))
        patches = std::make_unique<PatchLayout>(problem.space, *plan,
                                                problem.phase_space.directions_per_octant());
      for (GroupState &group : state.groups)
        arrange_fluxes(group);
    }
    std::vector<double> shifts;
    for (const double speed : speeds)
      shifts.push_back(rate / speed);
    solver.reset();
    solver = std::make_unique<MultigroupSolver>(
      SolveContext{problem.phase_space, model.discretization, plan, patches.get(),
                   tolerance_of_patches(), settings, options.rule, n_stored_fluxes, observer,
                   seconds},
      observer, media, given_exchange, shifts);
    exchange = &given_exchange;
    built_rate = rate;
    built_tolerance = tolerance_of_patches();
  });
}

std::optional<double> GroupSolves::find_growth()
{
  constexpr double rough = 1e-4, fine = 1e-8, margin = 10.;
  std::vector<double> shifts;
  for (const double speed : speeds)
    shifts.push_back(built_rate / speed);
  if (!problem.exchange.has_chain_reaction() || !problem.exchange.may_multiply(shifts))
    return std::nullopt;
  std::optional<double> k = solver->find_k(problem.exchange.birth_groups(), rough);
  if (k && std::abs(*k - 1.) < margin * rough)
    k = solver->find_k(problem.exchange.birth_groups(), fine);
  if (k && *k >= 1. - margin * fine)
    return k;
  if (!k)
    observer.on_warning(
      "The iteration for k did not converge, so the system is not known to be subcritical.");
  else if (built_rate == 0.)
    observer.on_note(text("The system is subcritical, with k = ", std::setprecision(4), *k, "."));
  return std::nullopt;
}

/// The first flux, and one from a checkpoint, may not be stored as this run stores them.
void GroupSolves::arrange_fluxes(GroupState &group)
{
  const auto arrange = [&](AngularFlux &flux, const Vector &scalar_flux) {
    if (patches)
      flux.store_in_patches(problem.phase_space, *patches,
                            {problem.space, scalar_flux, tolerance_of_patches()});
    else if (flux.is<PatchStore>())
      flux.expand();
  };
  if (problem.model.is_steady())
    return;
  arrange(group.flux, group.collided());
  if (problem.model.time.scheme == TimeScheme::bdf2 && state.statistics.step > 0)
    arrange(group.previous_flux, group.previous_collided());
}

void GroupSolves::sweep_beams(const GroupSources &sources)
{
  timed(seconds.transport, [&] {
    std::vector<const Transport *> transports;
    for (int g = 0; g < length(groups); ++g) {
      Matrix &fluxes = state.groups[g].beams;
      if (step)
        fluxes = (step->last() * groups[g].start_beams +
                  step->earlier() * state.groups[g].previous_beams) /
                 speeds[g];
      else
        fluxes.setZero();
      transports.push_back(&solver->group(g).transport);
      groups[g].of_beams = beams.sweep(*transports[g], sources[g], fluxes);
    }
    if (traces_point_sources(problem.model))
      trace_point_sources();
    beams.add_collisions(transports, *exchange, state, driving);
  });
}

void GroupSolves::trace_point_sources()
{
  const RayMesh mesh(problem);
  double correction = 0.;
  for (int g = 0; g < length(groups); ++g) {
    PointProjection flux =
      project(PointFlux(mesh, g, std::max(problem.phase_space.order, options.current ? 1 : 0)));
    groups[g].of_beams +=
      Balance{0.,
              problem.space.integral(problem.media[g].absorption * flux.moments.col(0)),
              {},
              flux.outflow};
    state.groups[g].points = std::move(flux.moments);
    correction = std::max(correction, flux.correction);
  }
  constexpr double allowed_correction = 0.03;
  const std::string report = text(
    "The point sources are traced to their first collisions. Their balance took a correction of ",
    percent(correction), ".");
  if (correction > allowed_correction)
    observer.on_warning(
      report + " Use smaller cells where an outline cuts thick matter or a shadow begins.");
  else
    observer.on_note(report);
}

std::vector<Matrix> GroupSolves::all_moments() const
{
  std::vector<Matrix> result;
  for (int g = 0; g < length(groups); ++g)
    result.emplace_back(beams.uncollided_moments(state.groups[g])).reshaped() += moments(g);
  return result;
}

std::vector<GroupTask> GroupSolves::make_tasks(const GroupSources &sources)
{
  const bool traces_points = traces_point_sources(problem.model);
  driving = traces_points ? problem.group_sources(0., /*with_points=*/false) : sources;
  if (n_beam_rays() > 0 || traces_points)
    sweep_beams(sources);
  std::vector<GroupTask> tasks;
  tasks.reserve(groups.size());
  for (int g = 0; g < length(groups); ++g)
    tasks.push_back({driving[g], state.groups[g].record, std::move(groups[g].guess)});
  return tasks;
}

GroupSolves::Report GroupSolves::solve(std::vector<GroupTask> tasks, const Request &request)
{
  Report report;
  const auto receive = [&](const int g, GroupOutcome outcome) {
    Kept &group = groups[g];
    group.collided = std::move(outcome.scalar_flux);
    group.noise = std::move(outcome.noise);
    group.guess = may_repeat ? std::move(outcome.iterate) : Vector();
    state.groups[g].scalar_flux = group.collided + state.groups[g].uncollided();
    report.balances.push_back(outcome.balance += group.of_beams);
    report.has_failed = report.has_failed || outcome.verdict == Verdict::failed;
    report.is_at_round_off = report.is_at_round_off || outcome.verdict == Verdict::at_round_off;
    report.n_iterations = std::max(report.n_iterations, outcome.n_iterations);
    report.estimated_error = std::max(report.estimated_error, outcome.estimated_error);
    state.statistics.n_sweeps += solver->group(g).take_sweep_count();
    if (!may_repeat)
      finish_group(g);
  };
  state.statistics.k_effective = solver->solve(std::move(tasks), request, receive);
  state.statistics.total_iterations += report.n_iterations;
  state.sum_groups();
  return report;
}

/// Writes ψ of a group that has been solved, if it is needed. In a time step it replaces the
/// history.
void GroupSolves::finish_group(const int g)
{
  GroupState &group = state.groups[g];
  Group &own = solver->group(g);
  if (options.current && !step) {
    timed(seconds.output, [&] { group.current = own.find_current(); });
    own.take_sweep_count();
  }
  // The patches of a thermal problem share one bound on their error, so a faint group takes little
  // room.
  const bool shares_accuracy =
    problem.model.is_thermal() && group.record.method == Method::local_low_rank;
  // Steady full rank has no use for ψ itself, so sweeping for it is output, and not a cost of the
  // method.
  const bool is_output = !step && group.record.method == Method::full_rank;
  timed(is_output ? seconds.output : seconds.transport, [&] {
    own.finish(step                            ? &history_of(g)
               : options.keeps_flux || patches ? &group.flux
                                               : nullptr,
               shares_accuracy ? Vector(state.scalar_flux / std::sqrt(groups.size()))
                               : groups[g].collided);
  });
  const long n_sweeps = own.take_sweep_count();
  state.statistics.n_sweeps += is_output ? 0 : n_sweeps;
}

GroupSolves::Report GroupSolves::solve_steady(const GroupSources &sources)
{
  const std::vector<Position> probes = options.probes.value_or(std::vector<Position>());
  for (int g = 0; g < length(groups); ++g)
    if (const Vector &flux = state.groups[g].scalar_flux; !flux.isZero(0.))
      groups[g].guess = solver->group(g).make_guess(Vector::Zero(flux.size()), nullptr, flux);
  std::vector<GroupTask> tasks = make_tasks(sources);
  // A group may feed the next ones only in a region where its own flux is small.
  for (int g = 0; g < length(groups) - (options.probes ? 0 : 1); ++g)
    tasks[g].watch = [&](const Vector &field) { return Tallies(problem, probes, field).all(); };
  Request request{settings.tolerance};
  if (problem.model.kind == ProblemKind::eigenvalue)
    request.birth_groups = problem.exchange.birth_groups();
  return solve(std::move(tasks), request);
}

/// The history, and then the new flux, take the place of the oldest flux.
AngularFlux &GroupSolves::history_of(const int g) const
{
  return problem.model.time.scheme == TimeScheme::bdf2 ? state.groups[g].previous_flux
                                                       : state.groups[g].flux;
}

void GroupSolves::begin(const TimeStep &next)
{
  for (int g = 0; g < length(groups); ++g) {
    GroupState &group = state.groups[g];
    groups[g].guess = {};
    if (step)
      continue;
    if (problem.space.norm(group.scalar_flux) < negligible_flux) {
      group.scalar_flux.setZero();
      group.previous_scalar_flux.setZero();
      group.beams.setZero();
      group.previous_beams.setZero();
      group.flux = group.previous_flux =
        AngularFlux::isotropic(group.scalar_flux, problem.phase_space.n_directions());
      arrange_fluxes(group);
    }
    groups[g].start_flux = group.scalar_flux;
    groups[g].start_beams = group.beams;
    groups[g].last = groups[g].earlier = 0.;
  }
  step = next;
}

/// Turns the earlier fluxes of a group into the source of the step, and extrapolates them to a
/// guess.
void GroupSolves::make_history(const int g)
{
  Kept &own = groups[g];
  GroupState &group = state.groups[g];
  const Vector now = own.start_flux - own.start_beams.rowwise().sum(),
               before = group.previous_collided();
  const Vector gain =
    step->number == 1
      ? Vector::Zero(now.size())
      : Vector(std::min(2., step->size / state.statistics.clock.step_size) * (now - before));
  const bool is_first_try = own.last == 0.;
  own.guess = is_first_try
                ? solver->group(g).make_guess(now, &group.flux, gain)
                : solver->group(g).make_guess(Vector::Zero(now.size()), nullptr, now + gain);

  const double last = step->last() / speeds[g], earlier = step->earlier() / speeds[g];
  own.released = problem.space.integral(last * now + earlier * before);
  AngularFlux &history = history_of(g);
  timed(seconds.transport, [&] {
    if (earlier != 0.) { // A later try weighs the history of the last one anew.
      const double factor = is_first_try ? earlier : earlier / own.earlier;
      history.combine(factor, last - factor * own.last, group.flux);
    } else if (&history == &group.flux) {
      history.scale(is_first_try ? last : last / own.last);
    } else {
      history = group.flux;
      history.scale(last);
    }
  });
  own.last = last;
  own.earlier = earlier;
}

GroupSolves::Report GroupSolves::solve_step(const GroupSources &sources, const double tolerance)
{
  const bool has_guesses = problem.communicator.any(groups[0].guess.size() > 0);
  for (int g = 0; g < length(groups) && !has_guesses; ++g)
    make_history(g);
  // The drifts of all steps together stay well within the tolerance.
  constexpr double share_of_drift = 0.3;
  const double allowed_drift = tolerance > settings.tolerance
                                 ? 0.
                                 : share_of_drift * settings.tolerance /
                                     std::max({100, problem.model.time.n_steps, step->number});
  std::vector<GroupTask> tasks = make_tasks(sources);
  for (int g = 0; g < length(groups); ++g) {
    tasks[g].history = &history_of(g);
    tasks[g].released = groups[g].released;
  }
  return solve(std::move(tasks), {tolerance, step->number, allowed_drift});
}

void GroupSolves::accept_step()
{
  for (int g = 0; g < length(groups); ++g) {
    GroupState &group = state.groups[g];
    if (may_repeat)
      finish_group(g);
    if (&history_of(g) == &group.previous_flux)
      std::swap(group.flux, group.previous_flux);
    group.previous_scalar_flux = std::move(groups[g].start_flux);
    group.previous_beams = std::move(groups[g].start_beams);
  }
  state.sum_groups();
  step.reset();
}

Vector GroupSolves::noise() const
{
  Vector sum = Vector::Zero(problem.grid.n_cells());
  for (const Kept &group : groups)
    sum += group.noise;
  return sum;
}
} // namespace ranksweep::internal
