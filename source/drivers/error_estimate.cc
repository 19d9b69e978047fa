#include <ranksweep/internal/drivers/error_estimate.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/adaptive_rule.h>
#include <ranksweep/internal/drivers/memory_estimate.h>
#include <ranksweep/internal/problem/finer_groups.h>
#include <ranksweep/internal/rays/streaming_paths.h>
#include <ranksweep/internal/tallies/tallies.h>

namespace ranksweep::internal
{
namespace
{
using Cause = ErrorEstimate::Cause;

constexpr std::array finer_names = {"finer cells", "more directions", "shorter steps",
                                    "more groups"};

/// The least parts into which a group is cut.
constexpr int n_parts_of_group = 3;

/// Output times may be closer than the steps, so their intervals are halved too.
std::vector<double> with_midpoints(const TimeStepping &time)
{
  if (time.output_times.empty())
    return {};
  std::vector<double> ends = time.output_times, result;
  ends.push_back(time.end_time);
  for (const double end : ends)
    if (const double start = result.empty() ? 0. : result.back(); !is_same_time(start, end))
      result.insert(result.end(), {(start + end) / 2., end});
  return result;
}

/// The model that is finer in one respect, and as near to the exact problem as it can be in that.
/// `hottest` is the highest temperature of its run.
Model refined(Model model, const Cause cause, const double hottest)
{
  if (cause == Cause::groups)
    return FinerGroups(model, hottest, n_parts_of_group).model;
  // Ray effects fade slowly while the rays are few.
  constexpr int few_angles = 32;
  Discretization &rule = model.discretization;
  if (cause == Cause::mesh) {
    for (int d = 0; d < model.dim; ++d)
      for (int &n_cells : model.mesh[d].cells)
        n_cells *= 2;
    rule.region_outlines = RegionOutlines::resolved;
  } else if (cause == Cause::directions && rule.angular_rule == AngularRule::adaptive) {
    rule.directions.clear();
    rule.angular_tolerance = std::max(rule.angular_tolerance / 8., least_angular_tolerance);
  } else if (cause == Cause::directions) {
    rule = regular(rule, model.dim);
    rule.n_azimuthal_angles = std::min(
      max_angles, rule.n_azimuthal_angles * (rule.n_azimuthal_angles <= few_angles ? 4 : 2));
    rule.n_polar_angles =
      std::min(max_angles, rule.n_polar_angles * (model.has_azimuths() ? 2 : 8));
    rule.polar_rule = PolarRule::double_gauss;
  } else {
    model.time.n_steps *= 2;
    model.time.output_times = with_midpoints(model.time);
    model.time.step_tolerance /=
      model.time.scheme == TimeScheme::bdf2 ? 8. : 4.; // That halves adaptive steps.
  }
  return model;
}

std::vector<Cause> causes_of(const Model &model)
{
  std::vector<Cause> causes = {Cause::mesh, Cause::directions};
  if (!model.is_steady())
    causes.push_back(Cause::time);
  if (has_colour(model))
    causes.push_back(Cause::groups);
  return causes;
}

double hottest_of(const State &state)
{
  return state.matter && state.matter->hottest() > 0. ? state.matter->hottest() : 1.;
}

/// Sums the radiation of finer groups into those of the run.
void merge_groups(const std::vector<int> &parents, const int n_groups, State &state)
{
  std::vector<GroupState> merged(n_groups);
  for (GroupState &group : merged)
    group.scalar_flux.setZero(state.scalar_flux.size());
  for (int g = 0; g < length(parents); ++g)
    merged[parents[g]].scalar_flux += state.groups[g].scalar_flux;
  state.groups = std::move(merged);
}

/// The error over the change, which by Richardson's argument is 1 / (1 - 2^-p) at order p. For the
/// mesh it takes p = 2, and is then within a factor of 1.5 for any p from 1 on. The finer
/// directions and groups leave about an eighth of the error.
double error_over_change(const Model &model, const Cause cause)
{
  if (cause == Cause::directions || cause == Cause::groups)
    return 1.15;
  return cause == Cause::time && model.time.scheme == TimeScheme::backward_euler ? 2. : 4. / 3.;
}

/// Null if the mesh does not fit.
std::unique_ptr<DiscreteProblem> make_finer_problem(const RefinementLoop &loop,
                                                    const SolverSettings &settings,
                                                    const Cause cause, Observer &observer)
{
  const DiscreteProblem &problem = loop.problem();
  Model model = refined(problem.model, cause, hottest_of(loop.simulation().state));
  Discretization &rule = model.discretization;
  if (is_unchosen(rule))
    rule =
      choose_directions(model, problem.communicator, problem.mesh, settings, loop.options, observer)
        .rule;
  else if (cause == Cause::directions)
    rule = along_missed_paths(rule, problem.model.discretization,
                              find_streaming_paths(problem, /*is_quick=*/false), model)
             .value_or(rule);
  if (cause != Cause::mesh)
    return std::make_unique<DiscreteProblem>(model, problem.communicator, problem.mesh);
  if (!problem.grid.is_refined()) {
    model.levels = Field();
    model.outline_levels = 0;
    return std::make_unique<DiscreteProblem>(model, problem.communicator);
  }
  model.mesh = problem.model.mesh;
  const std::shared_ptr<Mesh> halved = loop.make_halved_mesh();
  return halved ? std::make_unique<DiscreteProblem>(model, problem.communicator, halved) : nullptr;
}

/// Those of the numbers that the user most likely came for.
std::vector<ErrorBar> leading_bars(const ErrorEstimate &estimate)
{
  if (estimate.k_effective)
    return {*estimate.k_effective};
  if (!estimate.temperatures.empty())
    return estimate.temperatures;
  if (length(estimate.tallies) > 2) // Those two are the medium's.
    return estimate.tallies;
  std::vector<ErrorBar> bars = estimate.outflows;
  bars.push_back(estimate.integral);
  return bars;
}

/// The cause with the largest sum of relative errors.
int find_largest_cause(const std::vector<ErrorBar> &bars)
{
  std::array<double, ErrorBar::causes.size()> sums = {};
  for (const ErrorBar &bar : bars) {
    const double scale =
      std::max(std::abs(bar.value), *std::max_element(bar.by_cause.begin(), bar.by_cause.end()));
    for (int cause = 0; cause < length(sums); ++cause)
      sums[cause] += ratio(bar.by_cause[cause], scale);
  }
  return static_cast<int>(std::max_element(sums.begin(), sums.end()) - sums.begin());
}
} // namespace

ErrorEstimate ErrorEstimate::of(const DiscreteProblem &problem, const State &state,
                                const std::vector<Position> &probes)
{
  const auto bars_of = [](const auto &values) {
    std::vector<ErrorBar> bars;
    bars.reserve(values.size());
    for (const double value : values)
      bars.push_back({value});
    return bars;
  };
  const Tallies tallies = state.tallies(problem, probes);
  ErrorEstimate numbers{bars_of(tallies.all()),
                        bars_of(state.statistics.balance.outflow),
                        {problem.space.integral(state.scalar_flux)}};
  numbers.outflows.resize(2L * problem.dim);
  numbers.fission_rates = bars_of(tallies.fission_rates);
  for (const auto &by_group : tallies.group_probes.colwise())
    numbers.group_probes.push_back(bars_of(by_group));
  for (const auto &by_group : tallies.group_mean_fluxes.colwise())
    numbers.group_mean_fluxes.push_back(bars_of(by_group));
  if (problem.model.kind == ProblemKind::eigenvalue)
    numbers.k_effective = {state.statistics.k_effective.value_or(0.)};
  for (const Matrix &view : state.radiances)
    numbers.radiances.push_back(bars_of(Vector(view.colwise().sum())));
  if (state.matter) {
    const auto [of_matter, of_radiation] = temperatures_at(problem, state, probes);
    numbers.temperatures = bars_of(of_matter);
    numbers.radiation_temperatures = bars_of(of_radiation);
  }
  return numbers;
}

void ErrorEstimate::set_bars(const Cause cause, const double factor, ErrorEstimate first,
                             ErrorEstimate second)
{
  const std::vector<ErrorBar *> bars = all(), a = first.all(), b = second.all();
  for (int i = 0; i < length(bars); ++i)
    bars[i]->by_cause[cause] = factor * std::abs(a[i]->value - b[i]->value);
  largest_cause = find_largest_cause(leading_bars(*this));
}

std::vector<ErrorBar *> ErrorEstimate::all()
{
  std::vector<ErrorBar *> bars = {&integral};
  if (k_effective)
    bars.push_back(&*k_effective);
  std::vector<std::vector<ErrorBar> *> lists = {&tallies, &outflows, &temperatures,
                                                &radiation_temperatures, &fission_rates};
  for (auto *table : {&group_probes, &group_mean_fluxes, &radiances})
    for (std::vector<ErrorBar> &by_group : *table)
      lists.push_back(&by_group);
  for (std::vector<ErrorBar> *list : lists)
    for (ErrorBar &bar : *list)
      bars.push_back(&bar);
  return bars;
}

void check_memory_of_estimate(const Model &model, const SolverSettings &settings,
                              const Communicator &communicator)
{
  for (const Cause cause : causes_of(model))
    try {
      check_memory(refined(model, cause, model.sample_temperature()), settings, {}, communicator);
    } catch (const InputError &error) {
      throw InputError(error.entry(), text("--estimate-error solves again with ",
                                           finer_names[cause], ", and ", error.reason()));
    }
}

std::optional<ErrorEstimate> estimate_error(const RefinementLoop &loop,
                                            const SolverSettings &settings, Observer &observer)
{
  RunOptions options = loop.options;
  options.keeps_flux = options.checks = options.current = false;
  const std::vector<Position> probes = options.probes.value_or(std::vector<Position>());
  const Model &model = loop.problem().model;
  ErrorEstimate estimate = ErrorEstimate::of(loop.problem(), loop.simulation().state, probes);

  for (const Cause cause : causes_of(model)) {
    const std::string finer = finer_names[cause];
    const auto give_up = [&](const std::string &reason) {
      observer.on_warning("There are no error bars, as the solve with " + finer + " " + reason);
      return std::nullopt;
    };
    observer.on_note("Solving with " + finer + ", to estimate the error.");
    try {
      const std::unique_ptr<DiscreteProblem> problem =
        make_finer_problem(loop, settings, cause, observer);
      if (!problem)
        return give_up("would not fit in the memory. Lower Mesh/Refinement/Cycles.");
      Observer silent;
      Simulation simulation(*problem, settings, silent, options);
      while (!simulation.is_finished())
        simulation.advance();
      if (!simulation.state.statistics.converged)
        return give_up("did not converge. Raise Solver/Maximum iterations.");
      if (cause == Cause::groups)
        merge_groups(
          FinerGroups(model, hottest_of(loop.simulation().state), n_parts_of_group).parents,
          model.n_groups(), simulation.state);
      estimate.set_bars(cause, error_over_change(model, cause), estimate,
                        ErrorEstimate::of(cause == Cause::groups ? loop.problem() : *problem,
                                          simulation.state, probes));
    } catch (const InputError &error) {
      return give_up(text("met bad input: ", error.what()));
    } catch (const NoHeadway &error) {
      return give_up(text("failed: ", error.what()));
    }
  }
  return estimate;
}
} // namespace ranksweep::internal
