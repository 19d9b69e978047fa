#include <ranksweep/internal/accuracy/accuracy_search.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/accuracy/bar_history.h>
#include <ranksweep/internal/accuracy/finer_space.h>
#include <ranksweep/internal/accuracy/outline_planes.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/refinement.h>
#include <ranksweep/internal/drivers/pieced_rule.h>
#include <ranksweep/internal/rays/streaming_paths.h>

#include <iomanip>

namespace ranksweep::internal
{
inline double knob2(const char *name, double value)
{
  const char *v = getenv(name);
  return v ? atof(v) : value;
}
namespace
{
/// The iteration's tolerance, over the accuracy. A result may be off by a hundred times that.
constexpr double share_of_iteration = 1e-3;

/// A cause is refined if its bar has more than half of the accuracy, unless the other's is this
/// many times larger. It aims at the second share, as a miss costs a whole cycle.
const double dominance = knob2("DOM", 4.), aimed_share = knob2("AIM", 0.3);

/// What one cycle tries to gain lies between these. Less is not worth a cycle, and more cannot be
/// foreseen from so rough a solution.
const double least_gain = knob2("LEAST", 2.5), largest_gain = knob2("MOST", 16.);

/// The error of a rule over its difference from that with one more point. Where ψ has jumps in
/// angle, that point takes away less than half of the error.
const double error_over_change = knob2("DIRF", 1.5);

/// A search ends after so many cycles in a row without a better result.
constexpr int most_idle_cycles = 8;

/// It ends the search by an exception, as the reason is found deep in it.
struct Limit {
  std::string reason;
};

/// Sets the first guess of a solve to the solution with one degree less on the same cells.
void start_from(const Trial &rough, const DiscreteProblem &problem, State &state)
{
  const Space &from = rough.problem.space, &to = problem.space;
  for (int g = 0; g < length(state.groups); ++g)
    for (int k = 0; k < from.dofs_per_cell; ++k) {
      int place = 0;
      for (int d = 0; d < problem.dim; ++d)
        place += mode_along(from.line.n, d, k) * power(to.line.n, d);
      for (int cell = 0; cell < problem.grid.n_cells(); ++cell)
        to.on_cell(state.groups[g].scalar_flux, cell)[place] =
          from.on_cell(rough.simulation.group_solves().collided(g), cell)[k];
    }
}

Model first_model(const Case &settings)
{
  Model model = settings.model;
  model.mesh = mesh_on_outlines(model);
  Discretization &rule = model.discretization;
  rule = regular(rule, model.dim);
  rule.degree = std::max(2, rule.degree);
  rule.region_outlines = RegionOutlines::resolved;
  rule.angular_rule = AngularRule::adaptive;
  rule.angular_tolerance = *settings.accuracy.error;
  return model;
}

class AccuracySearch
{
public:
  AccuracySearch(const Case &given, const RunOptions &given_options,
                 const Communicator &communicator, Observer &observer, AccuracyReport &report)
    : accuracy(*given.accuracy.error), most_seconds(given.accuracy.most_seconds),
      communicator(communicator), observer(observer), report(report), settings(given.solver),
      options(given_options), model(first_model(given)), pieces(model, {})
  {
    const bool is_default = settings.tolerance == SolverSettings().tolerance;
    settings.tolerance =
      std::min(is_default ? 1. : settings.tolerance, share_of_iteration * accuracy);
    options.tracing_tolerance = std::min(usual_tracing_tolerance, aimed_share * accuracy);
  }

  /// Throws a Limit if it ends short of the accuracy.
  void run();

  BarredSolution best;

private:
  /// A result that is to be accurate.
  struct Goal {
    std::string name;
    int position; ///< Among the results of a Trial.
    double size;
    ErrorBar bar;
  };

  std::unique_ptr<Trial> solve_rough(int n_points, const Trial *guide);
  std::unique_ptr<Trial> solve_along_paths();
  BarredSolution solve_fine(const Trial &rough);
  void book(const Simulation &simulation);
  ErrorEstimate numbers_of(const DiscreteProblem &problem, const Simulation &simulation) const
  {
    return ErrorEstimate::of(problem, simulation.state, *options.probes);
  }
  std::vector<Goal> goals_of(const BarredSolution &solution, const Trial &rough) const;
  void show_cycle(const DiscreteProblem &problem, const std::vector<Goal> &goals, double seconds);
  void refine(const RefinementLoop &loop, Trial &rough, const std::vector<Goal> &goals);
  void refine_directions(const Trial &rough, double gain);

  const double accuracy, most_seconds;
  const Communicator &communicator;
  Observer &observer;
  AccuracyReport &report;
  SolverSettings settings;
  RunOptions options;
  Model model; ///< With the mesh and the degree of the next cycle.
  PiecedRule pieces;
  BarHistory history;
  double most_cells = 0.; ///< That fit in the memory with those.
  const Stopwatch stopwatch;

public:
  Statistics costs; ///< The iterations and the sweeps of all solves.
};

void AccuracySearch::book(const Simulation &simulation)
{
  const Statistics &own = simulation.state.statistics;
  costs.total_iterations += own.total_iterations;
  costs.n_sweeps += own.n_sweeps;
  if (!own.converged)
    throw Limit{"a solve did not converge. Raise Solver/Maximum iterations"};
}

/// With one degree less than the result. Only φ is needed of it, so it takes the quickest method.
std::unique_ptr<Trial> AccuracySearch::solve_rough(const int n_points, const Trial *guide)
{
  Model rough = model;
  rough.discretization = pieces.with_points(n_points);
  rough.discretization.degree = model.discretization.degree - 1;
  SolverSettings quick;
  quick.tolerance = settings.tolerance;
  quick.acceleration = settings.acceleration;
  quick.max_iterations = settings.max_iterations;
  RunOptions plain = options;
  plain.keeps_flux = plain.checks = plain.current = false;
  auto trial = std::make_unique<Trial>(
    rough, communicator, guide ? guide->problem.mesh : make_mesh(rough, communicator, most_cells),
    quick, plain, guide);
  book(trial->simulation);
  return trial;
}

/// Finer cells may show a streaming path that no direction follows yet.
std::unique_ptr<Trial> AccuracySearch::solve_along_paths()
{
  std::unique_ptr<Trial> trial = solve_rough(pieces.n_points, nullptr);
  const int n_nodes = length(pieces.tree.nodes);
  for (const Spot &path : find_streaming_paths(trial->problem, /*is_quick=*/false))
    pieces.tree.resolve(path, /*n_parts=*/1.);
  if (length(pieces.tree.nodes) == n_nodes)
    return trial;
  pieces.restore_order();
  return solve_rough(pieces.n_points, trial.get());
}

BarredSolution AccuracySearch::solve_fine(const Trial &rough)
{
  Model fine = rough.problem.model;
  ++fine.discretization.degree;
  BarredSolution solution{std::make_unique<HeldReports>(), nullptr, {}};
  solution.loop = std::make_unique<RefinementLoop>(fine, settings, communicator, *solution.reports,
                                                   options, HUGE_VAL);
  RefinementLoop &loop = *solution.loop;
  start_from(rough, loop.problem(), loop.simulation().state);
  loop.run();
  book(loop.simulation());

  // The scattering order must rise with the directions, or its error would not show.
  int n_points = pieces.n_points + 1;
  while (pieces.limits_order() && pieces.order_with(n_points) <= rough.problem.phase_space.order)
    ++n_points;
  const std::unique_ptr<Trial> richer = solve_rough(n_points, &rough);

  // At a kink the error falls as 1 / n² with n modes an axis, and elsewhere faster.
  const double n = rough.problem.space.line.n;
  const ErrorEstimate of_rough = numbers_of(rough.problem, rough.simulation);
  ErrorEstimate &estimate = solution.estimate = numbers_of(loop.problem(), loop.simulation());
  estimate.set_bars(ErrorEstimate::mesh, n * n / (2. * n + 1.), of_rough, estimate);
  estimate.set_bars(ErrorEstimate::directions, error_over_change, of_rough,
                    numbers_of(richer->problem, richer->simulation));
  return solution;
}

std::vector<AccuracySearch::Goal> AccuracySearch::goals_of(const BarredSolution &solution,
                                                           const Trial &rough) const
{
  const std::vector<ErrorBar> &bars = solution.estimate.tallies;
  const std::vector<TallyValue> &named = solution.loop->simulation().state.tally_values;
  const int n_probes = length(*options.probes);
  std::vector<Goal> goals;
  const auto add = [&](const int i, const double size) {
    goals.push_back({tally_name(model, *options.probes, i), i, size, bars[i]});
  };
  for (int i = 0; i < n_probes; ++i)
    add(i, std::abs(bars[i].value));
  for (int i = 0; i < length(named); ++i)
    add(length(bars) - length(named) + i, named[i].size());
  if (const std::optional<ErrorBar> &k = solution.estimate.k_effective)
    goals.push_back({"k", length(rough.weights) - 1, k->value, *k});
  for (int zone = 1, end = goals.empty() ? length(model.zones) : 0; zone < end; ++zone)
    add(zone, std::abs(bars[zone].value));
  for (Goal &goal : goals)
    goal.size = std::max(goal.size, negligible_flux);
  return goals;
}

void AccuracySearch::show_cycle(const DiscreteProblem &problem, const std::vector<Goal> &goals,
                                const double seconds)
{
  AccuracyCycle cycle{problem.grid.n_global_cells(), problem.model.discretization.degree,
                      problem.phase_space.n_directions()};
  cycle.seconds = seconds;
  for (const auto &[name, position, size, bar] : goals) {
    cycle.of_mesh = std::max(cycle.of_mesh, bar.by_cause[ErrorEstimate::mesh] / size);
    cycle.of_directions =
      std::max(cycle.of_directions, bar.by_cause[ErrorEstimate::directions] / size);
    if (!(bar.sum() / size < cycle.error)) {
      cycle.error = bar.sum() / size;
      cycle.worst = name;
    }
  }
  report.cycles.push_back(cycle);
  using std::setw;
  if (length(report.cycles) == 1)
    observer.on_note(
      "cycle     cells  degree  directions  bar: mesh  directions   seconds   worst");
  observer.on_note(text(setw(5), report.cycles.size(), setw(10), cycle.n_cells, setw(8),
                        cycle.degree, setw(12), cycle.n_directions, std::scientific,
                        std::setprecision(2), setw(11), cycle.of_mesh, setw(12),
                        cycle.of_directions, std::fixed, setw(10), seconds, "   ", cycle.worst));
}

/// Halves the pieces that cause most, by sweeps with the present source. Those cannot show the
/// error of the scattering order, which more points lower.
void AccuracySearch::refine_directions(const Trial &rough, const double gain)
{
  if (pieces.limits_order()) {
    for (const int order = rough.problem.phase_space.order;
         pieces.order_with(pieces.n_points) <= order;)
      ++pieces.n_points;
    return;
  }
  constexpr int largest_growth = 4, least_room = 8;
  OctantIntegral integral(
    pieces.tree,
    [&](const std::vector<Direction> &directions) {
      costs.n_sweeps += (long{model.n_groups()} * length(directions)) << model.dim;
      return rough.contributions(directions);
    },
    pieces.n_points);
  integral.refine(integral.error_bounds().maxCoeff() / gain,
                  largest_growth * length(pieces.tree.leaves()) + least_room);
  pieces.restore_order();
}

void AccuracySearch::refine(const RefinementLoop &loop, Trial &rough,
                            const std::vector<Goal> &goals)
{
  const AccuracyCycle &cycle = report.cycles.back();
  // A probe's own rays lose most of its error, once they cost no more than the sweeps would. A
  // ray's cost goes with the cells across the box, and a probe takes some ten thousand.
  const double unknowns_per_probe = knob2("TRACE", 1e5);
  const DiscreteProblem &problem = loop.problem();
  const auto n_cells = static_cast<double>(cycle.n_cells);
  if (!options.traces_probes && problem.dim > 1 && cycle.worst.rfind("probe", 0) == 0 &&
      n_cells * problem.space.dofs_per_cell * cycle.n_directions >
        unknowns_per_probe * length(*options.probes) * std::pow(n_cells, 1. / problem.dim)) {
    options.traces_probes = true;
    history.forget();
    return observer.on_note("From here on the probes are traced.");
  }

  const std::array errors = {cycle.of_mesh, cycle.of_directions};
  const auto gain_in = [&](const int cause) {
    const double own = errors[cause], other = errors[1 - cause];
    if (!history.is_checked[cause] && knob2(cause ? "FD" : "FM", 1) > 0)
      return std::clamp(own / (aimed_share * accuracy), knob2("FIRST", 4.), largest_gain);
    return own <= accuracy / 2. || own < other / dominance
             ? 1.
             : std::clamp(own / (aimed_share * accuracy), least_gain, largest_gain);
  };

  // Each result counts as its error, so that the work goes to those that need it.
  rough.weights.setZero();
  for (const auto &[name, position, size, bar] : goals)
    rough.weights[position] =
      std::clamp(bar.sum() / size / std::min(cycle.error, 1.), knob2("FLOOR", 0.1), 1.) /
      std::max(size, bar.sum());
  const Stopwatch sw;
  costs.n_sweeps += rough.find_importance();
  const double t1 = sw.seconds();
  if (const double gain = gain_in(ErrorEstimate::mesh); gain > 1.)
    model = with_finer_space(loop.problem(), loop.simulation().state, rough, gain);
  if (const double gain = gain_in(ErrorEstimate::directions); gain > 1.)
    refine_directions(rough, gain);
  if (getenv("SHOW"))
    printf("  adjoint %.3f, directions %.3f\n", t1, sw.seconds() - t1);
}

void AccuracySearch::run()
{
  const auto work_of = [&] {
    return std::ldexp(model.n_cells(), (model.dim - 1) * model.outline_levels) *
           model.dofs_per_cell() * length(pieces.tree.leaves()) *
           power(pieces.n_points, n_angles(model.dim));
  };
  for (std::array<std::int64_t, 2> last_size = {};;) {
    // The best solution and the rough ones take as much room again.
    constexpr double room_for_others = 2.;
    model.discretization.directions = pieces.tree.directions(pieces.n_points);
    most_cells =
      check_memory(model, settings, {options.keeps_flux}, communicator) / room_for_others;
    if (estimate_n_cells(model) > most_cells)
      throw OutOfMemory();

    const Stopwatch since_start;
    const std::unique_ptr<Trial> rough = solve_along_paths();
    const double work = work_of();
    BarredSolution solution = solve_fine(*rough);
    const RefinementLoop &loop = *solution.loop;
    const DiscreteProblem &problem = loop.problem();
    const std::array size = {problem.space.n_global_dofs(),
                             std::int64_t{problem.phase_space.n_directions()}};
    history.widen(solution.estimate, {size[0] != last_size[0], size[1] != last_size[1]});
    last_size = size;
    const std::vector<Goal> goals = goals_of(solution, *rough);
    show_cycle(loop.problem(), goals, communicator.max(since_start.seconds()));

    std::swap(best, solution);
    solution.loop.reset();
    const AccuracyCycle &cycle = report.cycles.back();
    if (cycle.error <= accuracy && (history.is_checked[0] || knob2("FM", 1) == 0) &&
        (history.is_checked[1] || knob2("FD", 1) == 0))
      return;
    const auto is_better = [](const auto &a, const auto &b) { return a.error < b.error; };
    if (report.cycles.end() -
          std::min_element(report.cycles.begin(), report.cycles.end(), is_better) >
        most_idle_cycles)
      throw Limit{"finer settings no longer help. Look for a result that is zero or infinite"};
    refine(loop, *rough, goals);
    if (communicator.max(stopwatch.seconds()) + cycle.seconds * work_of() / work > most_seconds)
      throw Limit{"the next cycle would take too long. Raise Solver/Accuracy seconds"};
  }
}
} // namespace

BarredSolution reach_accuracy(const Case &settings, const RunOptions &options,
                              const Communicator &communicator, Observer &observer,
                              AccuracyReport &report)
{
  AccuracySearch search(settings, options, communicator, observer, report);
  const std::string no_room = "the next cycle would not fit in the memory. Use more nodes";
  std::string reason;
  try {
    search.run();
    report.is_reached = true;
  } catch (const Limit &limit) {
    reason = limit.reason;
  } catch (const OutOfMemory &) {
    reason = no_room;
  } catch (const std::bad_alloc &) {
    if (communicator.size() > 1) // The other ranks know nothing of it.
      throw;
    reason = no_room;
  } catch (const InputError &error) {
    reason = text("finer settings were refused: ", error.what());
    reason.pop_back();
  }

  const std::string wanted = "Solver/Accuracy = " + percent(*settings.accuracy.error);
  if (report.cycles.empty()) {
    observer.on_warning(wanted + " was not reached, as " + reason +
                        ". The result is that of the settings as they are, and has no error bars.");
    return {};
  }
  const AccuracyCycle &kept = report.cycles.back();
  const std::string outcome =
    text("The result is that of cycle ", report.cycles.size(), ", whose largest error bar is ",
         percent(kept.error), " of ", kept.worst, ".");
  report.is_reached
    ? observer.on_note(wanted + " was reached. " + outcome)
    : observer.on_warning(wanted + " was not reached, as " + reason + ". " + outcome);
  search.best.reports->release(observer);
  Statistics &statistics = search.best.loop->simulation().state.statistics;
  statistics.total_iterations = search.costs.total_iterations;
  statistics.n_sweeps = search.costs.n_sweeps;
  return std::move(search.best);
}
} // namespace ranksweep::internal
