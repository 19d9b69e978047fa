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
    has_uncollided_flux(n_beam_rays() > 0 || traces_point_sources(problem.model)),
    groups(speeds.size())
{
  for (Kept &group : groups)
    group.noise.setZero(problem.grid.n_cells());
}

int GroupSolves::n_stored_fluxes() const
{
  return problem.model.n_stored_fluxes(options.keeps_flux) * problem.model.n_groups();
}

void GroupSolves::arrange_fluxes()
{
  if (plan)
    return;
  plan = std::make_shared<SweepPlan>(problem.grid);
  if (stores_patches(problem.phase_space, settings, length(groups), n_stored_fluxes()))
    patches.emplace(problem, settings, *plan, state, angular_sources);
  if (!patches)
    state.expand_patches();
  else if (!problem.model.is_steady())
    patches->arrange();
}

void GroupSolves::build(const std::vector<Medium> &media, const Exchange &given_exchange,
                        const double rate)
{
  timed(seconds.setup, [&] {
    arrange_fluxes();
    std::vector<double> shifts;
    for (const double speed : speeds)
      shifts.push_back(rate / speed);
    solver.reset();
    solver = std::make_unique<MultigroupSolver>(
      SolveContext{problem.phase_space, problem.model.discretization, plan, patches.has_value(),
                   settings, options.hooks, n_stored_fluxes(), observer, seconds},
      observer, media, given_exchange, shifts);
    exchange = &given_exchange;
    built_rate = rate;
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

/// Their mean joins the other sources, so that the first guess and the coarse directions see it.
void GroupSolves::set_angular_sources(std::vector<AngularFlux> sources)
{
  angular_sources = std::move(sources);
  for (int g = 0; g < length(angular_sources); ++g) {
    groups[g].angular_mean = angular_sources[g].times(problem.phase_space.weights());
    angular_sources[g].combine(
      1., -1., AngularFlux::isotropic(groups[g].angular_mean, problem.phase_space.n_directions()));
  }
  if (problem.model.is_steady())
    steady_sources = angular_sources;
}

std::vector<GroupTask> GroupSolves::make_tasks(const GroupSources &sources)
{
  const bool traces_points = traces_point_sources(problem.model);
  driving = traces_points ? problem.group_sources(0., /*with_points=*/false) : sources;
  if (has_uncollided_flux)
    sweep_beams(sources);
  std::vector<GroupTask> tasks;
  tasks.reserve(groups.size());
  for (int g = 0; g < length(groups); ++g)
    tasks.push_back({driving[g], state.groups[g].record, std::move(groups[g].guess)});
  for (int g = 0; g < length(angular_sources); ++g) {
    driving[g].volume += groups[g].angular_mean;
    tasks[g].history = &angular_sources[g];
  }
  return tasks;
}

GroupSolves::Report GroupSolves::solve(std::vector<GroupTask> tasks, const Request &request)
{
  Report report;
  const auto receive = [&](const int g, GroupOutcome outcome) {
    Kept &group = groups[g];
    state.groups[g].scalar_flux = outcome.scalar_flux + state.groups[g].uncollided();
    if (has_uncollided_flux)
      group.collided = std::move(outcome.scalar_flux);
    group.noise = std::move(outcome.noise);
    group.guess = may_repeat ? std::move(outcome.iterate) : Vector();
    if (!angular_sources.empty())
      outcome.balance.angular_source = problem.space.integral(group.angular_mean);
    for (int face = 0; face < 2 * problem.dim; ++face)
      if (!problem.model.surfaces[face].is_open()) // What it sends back of a beam is no gain.
        outcome.balance.inflow[face] = 0.;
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
  if (group.record.method == Method::local_low_rank) // See store_patches().
    return;
  // Steady full rank has no use for ψ itself, so sweeping for it is output, and not a cost of the
  // method.
  const bool is_output = !step && group.record.method == Method::full_rank;
  timed(is_output ? seconds.output : seconds.transport, [&] {
    own.finish(step ? &history_of(g) : options.keeps_flux ? &group.flux : nullptr, collided(g));
  });
  if (!angular_sources.empty())
    angular_sources[g] = {};
  const long n_sweeps = own.take_sweep_count();
  state.statistics.n_sweeps += is_output ? 0 : n_sweeps;
}

/// Local low rank finishes all groups at once.
void GroupSolves::store_patches()
{
  if (state.groups[0].record.method != Method::local_low_rank)
    return;
  const Timer timer(seconds.transport);
  GroupFluxes fluxes;
  for (int g = 0; g < length(groups); ++g) {
    fluxes.push_back(&collided(g));
    solver->group(g).load_last_pass();
    if (step) { // This is where the memory peaks.
      driving[g].volume = driving[g].moments = Vector();
      groups[g].guess = Vector();
    }
  }
  const Matrix noise = patches->store(*solver, fluxes, /*with_current=*/step && options.current);
  for (int g = 0; g < length(groups); ++g) {
    solver->group(g).end();
    state.statistics.n_sweeps += solver->group(g).take_sweep_count();
    if (step)
      groups[g].noise += noise.col(g);
  }
}

GroupSolves::Report GroupSolves::solve_steady(const GroupSources &sources, const Watch &watch,
                                              const bool watches_last)
{
  for (int g = 0; g < length(groups); ++g)
    if (const Vector &flux = state.groups[g].scalar_flux; !flux.isZero(0.))
      groups[g].guess = solver->group(g).make_guess(flux, flux);
  std::vector<GroupTask> tasks = make_tasks(sources);
  // A group may feed the next ones only in a region where its own flux is small.
  for (int g = 0; g < length(groups) - (watches_last ? 0 : 1); ++g)
    tasks[g].watch = [&watch, g](const Vector &field) { return watch(g, field); };
  Request request{settings.tolerance};
  if (problem.model.kind == ProblemKind::eigenvalue)
    request.birth_groups = problem.exchange.birth_groups();
  Report report = solve(std::move(tasks), request);
  store_patches();
  return report;
}

/// Gives a group the right-hand side of its steady solution, but for the angular sources. Its
/// boundary still has the lagged traces.
Transport &GroupSolves::load_solution(const int g) const
{
  Transport &transport = solver->group(g).transport;
  transport.set_right_hand_side(moments(g), &driving[g]);
  return transport;
}

Matrix GroupSolves::half_currents(const int axis, const std::optional<int> reflecting_face) const
{
  const PhaseSpace &phase_space = problem.phase_space;
  Matrix weights = phase_space.half_current_weights(axis);
  for (int j = 0; j < weights.rows() && reflecting_face; ++j)
    weights.row(j) *= phase_space.reflectance(j, *reflecting_face);
  if (!problem.model.is_steady())
    return state.flux_times(weights);
  Matrix currents(problem.space.n_dofs(), 2 * groups.size());
  for (int g = 0; g < length(groups); ++g) {
    Transport &transport = load_solution(g);
    AngularFlux source = steady_sources.empty() ? AngularFlux() : steady_sources[g];
    transport.set_history(steady_sources.empty() ? nullptr : &source);
    Matrix sums = Matrix::Zero(phase_space.n_moment_dofs(), 2);
    for (const std::vector<int> &wave : transport.boundary.waves())
      for (int side = 0; side < 2; ++side) {
        std::vector<Ray> rays;
        for (const int j : phase_space.directions_of(wave))
          if (is_backward(phase_space.octant(j), axis) == (side == 1))
            rays.push_back({j, weights(j, side)});
        if (!rays.empty())
          transport.sweep(rays, SweepRequest::summing_into(sums.col(side).data()));
      }
    currents.middleCols(2L * g, 2) = sums.topRows(currents.rows());
    solver->group(g).end();
  }
  return currents;
}

std::shared_ptr<PatchedFlux> GroupSolves::steady_patches(const PatchLayout &layout,
                                                         const PatchAccuracy &accuracy) const
{
  std::vector<Transport *> transports(groups.size());
  for (int g = 0; g < length(groups); ++g)
    transports[g] = &load_solution(g);
  std::shared_ptr<PatchedFlux> flux = sweep_into_patches(transports, layout, {}, steady_sources,
                                                         accuracy, /*frees_oldest=*/false, nullptr);
  for (int g = 0; g < length(groups); ++g)
    solver->group(g).end();
  return flux;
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
    if (!problem.model.is_signed() && problem.space.norm(group.scalar_flux) < negligible_flux) {
      group.scalar_flux.setZero();
      group.previous_scalar_flux.setZero();
      group.beams.setZero();
      group.previous_beams.setZero();
      if (!patches)
        group.flux = group.previous_flux =
          AngularFlux::isotropic(group.scalar_flux, problem.phase_space.n_directions());
      for (const std::shared_ptr<PatchedFlux> &flux : {state.patches, state.previous_patches})
        if (flux)
          flux->clear(g);
    }
    groups[g].start_flux = group.scalar_flux;
    groups[g].start_beams = group.beams;
    groups[g].last = groups[g].earlier = 0.;
  }
  step = next;
}

/// φ of a group without its beams, at the start of the step and one step before.
std::array<Vector, 2> GroupSolves::earlier_fluxes(const int g) const
{
  return {groups[g].start_flux - groups[g].start_beams.rowwise().sum(),
          state.groups[g].previous_collided()};
}

/// Extrapolates the earlier fluxes of a group, and counts the particles that they release.
void GroupSolves::make_guess(const int g)
{
  Kept &own = groups[g];
  const auto [now, before] = earlier_fluxes(g);
  const double pace =
    step->number == 1 ? 0. : std::min(2., step->size / state.statistics.clock.step_size);
  const Vector gain = pace * (now - before), guess = now + gain;
  Group &group = solver->group(g);
  if (patches)
    own.guess = group.make_guess(
      guess, guess, [&](Boundary &boundary) { state.patches->write_exits(g, boundary); });
  else if (own.last == 0.)
    own.guess = group.make_guess(
      guess, gain, [&](Boundary &boundary) { state.groups[g].flux.write_exits(boundary); });
  else // The history of an earlier try may have taken the place of ψ.
    own.guess = group.make_guess(guess, guess);
  own.released =
    problem.space.integral(step->last() / speeds[g] * now + step->earlier() / speeds[g] * before);
}

/// Turns the earlier ψ of a group into the source of the step.
void GroupSolves::make_history(const int g)
{
  Kept &own = groups[g];
  GroupState &group = state.groups[g];
  const bool is_first_try = own.last == 0.;
  const double last = step->last() / speeds[g], earlier = step->earlier() / speeds[g];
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
  if (!angular_sources.empty())
    angular_sources[g].combine(1., 1., history);
  own.last = last;
  own.earlier = earlier;
}

GroupSolves::Report GroupSolves::solve_step(const GroupSources &sources, const double tolerance)
{
  const bool has_guesses = problem.communicator.any(groups[0].guess.size() > 0);
  for (int g = 0; g < length(groups) && !has_guesses; ++g) {
    make_guess(g);
    if (!patches)
      make_history(g);
  }
  std::vector<SweptHistory> swept(groups.size());
  if (patches)
    timed(seconds.transport, [&] {
      if (!has_guesses)
        patches->begin(*step, [&](const int g) { return earlier_fluxes(g); });
      swept = patches->sweep_history(*solver);
    });
  // The drifts of all steps together stay well within the tolerance.
  constexpr double share_of_drift = 0.3;
  const double allowed_drift = tolerance > settings.tolerance
                                 ? 0.
                                 : share_of_drift * settings.tolerance /
                                     std::max({100, problem.model.time.n_steps, step->number});
  std::vector<GroupTask> tasks = make_tasks(sources);
  for (int g = 0; g < length(groups); ++g) {
    if (patches || angular_sources.empty())
      tasks[g].history = patches ? nullptr : &history_of(g);
    tasks[g].swept_history = std::move(swept[g]);
    tasks[g].released = groups[g].released;
  }
  return solve(std::move(tasks), {tolerance, step->number, allowed_drift});
}

void GroupSolves::accept_step()
{
  store_patches();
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
