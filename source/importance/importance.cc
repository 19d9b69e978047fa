#include <ranksweep/internal/importance/importance.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/tally_values.h>
#include <ranksweep/internal/importance/point_attenuation.h>
#include <ranksweep/internal/media/projection.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/rays/point_flux.h>

#include <set>

namespace ranksweep::internal
{
namespace
{
/// The adjoint problem of one result, and the sums over its solution.
class ImportanceSolver
{
public:
  ImportanceSolver(const DiscreteProblem &problem, const Simulation &simulation,
                   const SolverSettings &settings, const TallyWeights *tally,
                   const bool wants_sensitivities)
    : problem(problem), space(problem.space), forward(simulation), tally(tally),
      n_groups(problem.model.n_groups()), k(simulation.state.statistics.k_effective.value_or(1.)),
      adjoint(problem, settings), beams(adjoint.problem, problem.model.beams), response(problem),
      rays(n_groups, Matrix::Zero(space.n_dofs(), length(beams.directions()))), derivatives(problem)
  {
    result.groups.assign(n_groups, Vector::Zero(space.n_dofs()));
    if (tally)
      response.add(1., *tally, problem.model);
    if (wants_sensitivities)
      collisions.emplace(problem, k);
  }

  void solve_steady();
  void solve_in_time(FluxHistory &history, Observer &observer);

  /// Given the forward result, by which the derivatives are divided.
  Importance finish(double value);

private:
  void take_in(const GroupSolves::Report &report, const GroupSources &sources);
  double worth_of_inflow(const GroupSources &sources) const;
  void add_worth_of_diffuse_faces();
  void add_source_derivatives(const GroupFluxes &importance, double time, double weight);
  void add_response_derivatives();

  const DiscreteProblem &problem;
  const Space &space;
  const Simulation &forward;
  const TallyWeights *const tally; ///< Null for k.
  const int n_groups;
  const double k;
  AdjointRun adjoint;
  const Beams beams; ///< The forward ones, in the adjoint's medium.
  Response response;
  std::vector<Matrix> rays; ///< For each group, the importance along each ray of the beams.
  std::optional<CollisionSums> collisions;
  Derivatives derivatives;
  Importance result;
};

/// What comes in along Ω counts by the ψ† that the adjoint lets out along -Ω.
double ImportanceSolver::worth_of_inflow(const GroupSources &sources) const
{
  double sum = 0.;
  for (int face = 0; face < 2 * problem.dim; ++face) {
    if (problem.model.inflow[face].is_zero())
      continue;
    const Matrix currents = adjoint.solves.half_currents(face / 2);
    for (int g = 0; g < n_groups; ++g)
      sum += space.face_product(face, sources[g].inflow[face],
                                currents.col(2 * adjoint.reversed(g) + 1 - face % 2).data());
  }
  return problem.communicator.sum(sum);
}

/// Gives the rays the importance of what Lambertian faces send back of them, as a source.
void ImportanceSolver::add_worth_of_diffuse_faces()
{
  for (int face = 0; face < 2 * problem.dim; ++face) {
    const Surface &surface = problem.model.surfaces[face];
    if (surface.kind != Surface::lambertian || problem.model.beams.empty())
      continue;
    const Matrix currents = adjoint.solves.half_currents(face / 2);
    const Vector factors =
      surface.value / problem.phase_space.unit_current(face / 2) * beams.cosines_to(face);
    Vector trace(space.n_trace_dofs(face));
    for (int g = 0; g < n_groups; ++g) {
      space.take_trace(face, currents.col(2 * adjoint.reversed(g) + 1 - face % 2).data(),
                       trace.data());
      for (int ray = 0; ray < factors.size(); ++ray)
        space.add_face_source(face, factors[ray], trace.data(), rays[g].col(ray).data());
    }
  }
}

/// Adds what the sources give by the adjoint's last solution. The rays must hold what later time
/// steps hand back to them.
void ImportanceSolver::take_in(const GroupSolves::Report &report, const GroupSources &sources)
{
  result.converged = result.converged && !report.has_failed;
  result.n_iterations += report.n_iterations;
  result.value += worth_of_inflow(sources);
  add_worth_of_diffuse_faces();
  const std::vector<Matrix> worth =
    problem.model.beams.empty() ? std::vector<Matrix>() : adjoint.worth_of_collisions(1.);
  for (int g = 0; g < n_groups; ++g) {
    result.groups[g] += adjoint.importance(g);
    result.value += problem.communicator.sum(adjoint.importance(g).dot(sources[g].volume));
    if (worth.empty())
      continue;
    rays[g] += worth[g] * beams.harmonics().transpose();
    for (int ray = 0; ray < rays[g].cols(); ++ray)
      rays[g].col(ray) += response.along(g, beams.directions()[ray], problem.model);
    result.value +=
      beams.sweep_back(adjoint.solves.group(adjoint.reversed(g)).transport, sources[g], rays[g]);
  }
}

/// Adds `weight` times the importance of each zone's source at a time.
void ImportanceSolver::add_source_derivatives(const GroupFluxes &importance, const double time,
                                              const double weight)
{
  std::set<Spectrum> spectra;
  for (const Zone &zone : problem.model.zones)
    if (!zone.source.is_zero())
      spectra.insert(zone.spectrum);
  const Field zero;
  for (const Spectrum &spectrum : spectra) {
    FieldsByZone fields;
    for (const Zone &zone : problem.model.zones)
      fields.push_back(zone.spectrum == spectrum ? &zone.source : &zero);
    Vector worth = Vector::Zero(space.n_dofs());
    for (int g = 0; g < n_groups; ++g)
      worth += factor_of(spectrum, g) * *importance[g];
    const Vector source = project(problem.zones, fields, time);
    const Vector by_zone = zone_products(problem.zones, fields, time, worth, [&](const int cell) {
      return space.on_cell(source, cell).dot(space.on_cell(worth, cell));
    });
    if (problem.communicator.is_root())
      derivatives.by_zone.col(of_source) += weight * by_zone;
  }
}

/// A reaction rate also changes with its own cross section.
void ImportanceSolver::add_response_derivatives()
{
  if (tally->tally.reaction == Reaction::none)
    return;
  const std::vector<TallyWeights::Term> &terms = tally->sides[0];
  const std::vector<Matrix> counts = count_by_cells(problem, *tally, forward.state);
  for (int t = 0; t < length(terms); ++t)
    for (int i = 0; i < length(terms[t].cells); ++i)
      derivatives.add(terms[t].cells[i], terms[t].zone, terms[t].quantity, counts[t].row(i).sum());
}

void ImportanceSolver::solve_steady()
{
  const State &state = forward.state;
  const bool traces_points = traces_point_sources(problem.model);

  // The importance must be right where particles are born and where they collide, although it may
  // be smallest there.
  const GroupSolves::Report report =
    adjoint.solve_steady(response, [&](const int g, const Vector &field) {
      Vector products(2);
      products << field.dot(forward.group_solves().sources_of(g).volume),
        field.dot(state.groups[g].scalar_flux);
      problem.communicator.sum_each(products);
      return products;
    });
  take_in(report, problem.group_sources(0., /*with_points=*/!traces_points));
  const std::vector<Matrix> worth = adjoint.worth_of_collisions(1. / k);
  for (int g = 0; g < n_groups && traces_points; ++g)
    result.value += problem.communicator.sum(
      worth[g].cwiseProduct(state.groups[g].points.leftCols(worth[g].cols())).sum());
  double scale = 1.;
  if (!tally) { // The births are given the importance 1, as δk / k is a share of them.
    const std::vector<Matrix> by_scattering = adjoint.worth_of_collisions(0.);
    double births = 0.;
    for (int g = 0; g < n_groups; ++g)
      births += (worth[g] - by_scattering[g]).col(0).dot(state.groups[g].scalar_flux);
    scale = 1. / problem.communicator.sum(births);
    result.value = adjoint.state.statistics.k_effective.value();
    for (Vector &field : result.groups)
      field *= scale;
  }
  if (!collisions)
    return;

  State with_patches;
  for (const GroupState &group : state.groups) {
    GroupState &copy = with_patches.groups.emplace_back();
    copy.scalar_flux = group.scalar_flux;
    copy.beams = group.beams;
    copy.points = group.points;
  }
  with_patches.patches = sweep_for_products(problem, forward.group_solves());
  adjoint.state.patches = sweep_for_products(adjoint.problem, adjoint.solves);
  collisions->add(with_patches, adjoint, beams, rays);
  collisions->add_to(derivatives);
  if (!tally) {
    derivatives.by_zone *= k * scale;
    derivatives.by_cell *= k * scale;
    return;
  }
  add_source_derivatives(pointers_to(result.groups), 0., 1.);
  if (traces_points)
    add_point_attenuation(problem, worth, *tally, derivatives);
}

/// Step n solves (A + a_n / v) ψ_n = (b_n ψ_(n-1) + c_n ψ_(n-2)) / v + q_n. The transpose of all
/// steps together is (Aᵀ + a_n / v) ψ†_n = (b_(n+1) ψ†_(n+1) + c_(n+2) ψ†_(n+2)) / v, with the
/// response as the source of the last.
void ImportanceSolver::solve_in_time(FluxHistory &history, Observer &observer)
{
  const std::vector<TimeStep> &steps = history.steps;
  const int n_steps = length(steps);
  const Spectrum speeds = problem.model.speeds();
  const Vector initial_flux = problem.initial_flux();
  const FieldsByZone zone_sources = problem.model.by_zone(&Zone::source);
  const bool zone_sources_change =
    std::any_of(zone_sources.begin(), zone_sources.end(),
                [](const Field *field) { return field->depends_on_time; });
  TimedSources timed_sources(problem);
  TimedSources::Rule rule;
  GroupSources sources =
    problem.sources_depend_on_time() ? GroupSources() : problem.group_sources(0.);
  std::vector<Matrix> later_rays = rays;

  for (int n = n_steps - 1; n >= 0; --n) {
    TimeStep back = steps[n];
    back.number = n_steps - n;
    back.history = {
      {steps[std::min(n + 1, n_steps - 1)].last(), n + 2 < n_steps ? steps[n + 2].earlier() : 0.}};
    for (int g = 0; g < n_groups; ++g) {
      later_rays[g] = (back.last() * rays[g] + back.earlier() * later_rays[g]) / speeds[g];
      std::swap(rays[g], later_rays[g]);
    }
    if (problem.sources_depend_on_time())
      sources = timed_sources.of_step(steps[n], &rule);
    take_in(adjoint.solve_step(back, response), sources);
    if (back.number == 1)
      response = Response(problem);

    GroupFluxes importance;
    for (int g = 0; g < n_groups; ++g)
      importance.push_back(&adjoint.importance(g));
    const double of_start = n == 0 ? steps[0].last() : n == 1 ? steps[1].earlier() : 0.;
    for (int g = 0; g < n_groups && of_start != 0.; ++g)
      result.value += of_start / speeds[g] * factor_of(problem.model.initial_spectrum, g) *
                      problem.communicator.sum(importance[g]->dot(initial_flux));
    if (collisions)
      collisions->add(history.take_last(), adjoint, beams, rays);
    for (int q = 0; q < length(rule.times) && collisions && zone_sources_change; ++q)
      add_source_derivatives(importance, std::min(rule.times[q], problem.model.time.end_time),
                             rule.weights[q]);
    constexpr int n_reports = 10;
    if (n > 0 && back.number * n_reports / n_steps > (back.number - 1) * n_reports / n_steps)
      observer.on_note(text("The adjoint is back at t = ", steps[n].from, "."));
  }
  if (!collisions)
    return;
  collisions->add_to(derivatives);
  if (!zone_sources_change)
    add_source_derivatives(pointers_to(result.groups), 0., 1.);
  result.history_bytes = history.bytes;
}

Importance ImportanceSolver::finish(const double value)
{
  if (collisions) {
    if (tally)
      add_response_derivatives();
    problem.communicator.sum_each(derivatives.by_zone);
    derivatives.by_zone = derivatives.by_zone.array() / value + 0.; // No zero keeps a sign.
    derivatives.by_cell /= value;
    result.sensitivities = std::move(derivatives);
  }
  return std::move(result);
}
} // namespace

Importance find_importance(const DiscreteProblem &problem, const Simulation &simulation,
                           const SolverSettings &settings, const ImportanceSettings &wish,
                           FluxHistory *history, Observer &observer)
{
  const State &state = simulation.state;
  const TallyValue *tally = wish.tally ? &state.tally_values[*wish.tally] : nullptr;
  const double value = tally ? tally->value() : state.statistics.k_effective.value(),
               size = tally ? tally->size() : value;
  const bool is_zero = std::abs(value) < size || size == 0.;
  if (wish.sensitivities && is_zero)
    observer.on_warning("There are no sensitivities, as the tally is zero and has no logarithm.");

  ImportanceSolver solver(problem, simulation, settings,
                          tally ? &problem.tallies[*wish.tally] : nullptr,
                          wish.sensitivities && !is_zero && (!history || history->has_fluxes()));
  history ? solver.solve_in_time(*history, observer) : solver.solve_steady();
  Importance result = solver.finish(value);
  result.value += tally ? tally->direct : 0.;

  // The two solves share no iteration, so this checks both.
  constexpr double least_difference = 1e-3, times_tolerance = 100.;
  const double difference = ratio(std::abs(result.value - value), size);
  if (!result.converged)
    observer.on_warning("The adjoint problem did not converge. Raise Solver/Maximum iterations.");
  else if (!is_zero &&
           difference > std::max(least_difference, times_tolerance * settings.tolerance))
    observer.on_warning(text("The adjoint gives ", result.value, " for the result ", value,
                             ", so the iterations do not resolve it. Lower Solver/Tolerance, or "
                             "set Solver/Stopping rule = pointwise error."));
  return result;
}
} // namespace ranksweep::internal
