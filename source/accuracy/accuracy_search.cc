#include <ranksweep/internal/accuracy/accuracy_search.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/accuracy/bar_history.h>
#include <ranksweep/internal/accuracy/finer_space.h>
#include <ranksweep/internal/accuracy/outline_planes.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/checks.h>
#include <ranksweep/internal/discretization/refinement.h>
#include <ranksweep/internal/drivers/pieced_rule.h>
#include <ranksweep/internal/rays/streaming_paths.h>

#include <iomanip>

namespace ranksweep::internal
{
namespace
{
// The tuned constants come from prm/accuracy, and were checked on random problems. The cost changes
// little with any of them.

/// The iteration's tolerance, over the accuracy.
constexpr double share_of_iteration = 1e-2;

/// A cause is refined if its bar has more than half of the accuracy, unless the other's is this
/// many times larger. It aims at the second share, as a miss costs a whole cycle.
constexpr double dominance = 4., aimed_share = 0.3;

/// What one cycle tries to gain lies between these. Less is not worth a cycle, and more cannot be
/// foreseen from so rough a solution.
constexpr double least_gain = 2.5, largest_gain = 16.;

/// The error of a rule over its difference from that with one more point. Where ψ has jumps in
/// angle, that point takes away less than half of the error.
constexpr double error_over_change = 1.5;

/// Tracing a probe through one cell across the box takes about as long as a solve with some
/// hundred thousand unknowns.
constexpr double unknowns_per_probe = 1e5;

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

  BarredSolution last;
  Statistics costs; ///< The iterations and the sweeps of all solves.

private:
  void check_room();
  void book(const Simulation &simulation);
  std::unique_ptr<Trial> solve_rough(int n_points, const Trial *guide);
  std::unique_ptr<Trial> solve_along_paths();
  BarredSolution solve_fine(const Trial &rough);
  void show(const AccuracyCycle &cycle);
  bool tracing_pays(const Goals &goals) const;
  void refine(Trial &rough, const Goals &goals);
  void refine_directions(const Trial &rough, double gain);

  /// In proportion to the cost of the next cycle.
  double work() const
  {
    return std::ldexp(model.n_cells(), (model.dim - 1) * model.outline_levels) *
           model.dofs_per_cell() * length(pieces.tree.leaves()) *
           power(pieces.n_points, n_angles(model.dim));
  }

  const double accuracy, most_seconds;
  const Communicator &communicator;
  Observer &observer;
  AccuracyReport &report;
  SolverSettings settings;
  RunOptions options;
  Model model; ///< With the mesh and the degree of the next cycle.
  PiecedRule pieces;
  double most_cells = 0.; ///< That fit in the memory with those.
  BarHistory history;
  const Stopwatch stopwatch;
};

void AccuracySearch::check_room()
{
  constexpr double room_for_others = 2.; // The last solution and the rough ones take as much again.
  model.discretization.directions = pieces.tree.directions(pieces.n_points);
  most_cells = check_memory(model, settings, {options.keeps_flux}, communicator) / room_for_others;
  if (estimate_n_cells(model) > most_cells)
    throw OutOfMemory();
}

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
  const auto numbers_of = [&](const DiscreteProblem &problem, const Simulation &simulation) {
    return ErrorEstimate::of(problem, simulation.state, *options.probes);
  };
  const ErrorEstimate of_rough = numbers_of(rough.problem, rough.simulation);
  ErrorEstimate &estimate = solution.estimate = numbers_of(loop.problem(), loop.simulation());
  estimate.set_bars(ErrorEstimate::mesh, n * n / (2. * n + 1.), of_rough, estimate);
  estimate.set_bars(ErrorEstimate::directions, error_over_change, of_rough,
                    numbers_of(richer->problem, richer->simulation));
  history.widen(estimate, loop.problem());
  return solution;
}

void AccuracySearch::show(const AccuracyCycle &cycle)
{
  report.cycles.push_back(cycle);
  using std::setw;
  if (length(report.cycles) == 1)
    observer.on_note(
      "cycle     cells  degree  directions  bar: mesh  directions   seconds   worst");
  observer.on_note(
    text(setw(5), report.cycles.size(), setw(10), cycle.n_cells, setw(8), cycle.degree, setw(12),
         cycle.n_directions, std::scientific, std::setprecision(2), setw(11), cycle.of_mesh,
         setw(12), cycle.of_directions, std::fixed, setw(10), cycle.seconds, "   ", cycle.worst));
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
  const int n_leaves = length(pieces.tree.leaves());
  integral.refine(integral.error_bounds().maxCoeff() / gain,
                  largest_growth * n_leaves + least_room);
  // Round-off in the angles would soon hide the error of such a piece.
  constexpr double narrowest_piece = 1e-12;
  for (const PieceTree::Node &node : pieces.tree.nodes)
    if (node.piece.width(0) < narrowest_piece || node.piece.width(1) < narrowest_piece)
      throw Limit{"ever closer directions still matter. Look for a result that is infinite"};
  if (length(pieces.tree.leaves()) == n_leaves) // The sweeps show no error.
    ++pieces.n_points;
  pieces.restore_order();
}

/// A probe's own rays lose most of its error.
bool AccuracySearch::tracing_pays(const Goals &goals) const
{
  const auto n_cells = static_cast<double>(goals.cycle.n_cells);
  return !options.traces_probes && model.dim > 1 && goals.is_probe_worst &&
         n_cells * model.dofs_per_cell() * goals.cycle.n_directions >
           unknowns_per_probe * length(*options.probes) * std::pow(n_cells, 1. / model.dim);
}

void AccuracySearch::refine(Trial &rough, const Goals &goals)
{
  const std::array errors = {goals.cycle.of_mesh, goals.cycle.of_directions};
  const auto gain_in = [&](const int cause) {
    const double own = errors[cause], other = errors[1 - cause];
    return history.is_checked[cause] && (own <= accuracy / 2. || own < other / dominance)
             ? 1.
             : std::clamp(own / (aimed_share * accuracy), least_gain, largest_gain);
  };
  goals.weigh(rough);
  costs.n_sweeps += rough.find_importance();
  if (const double gain = gain_in(ErrorEstimate::mesh); gain > 1.)
    model = with_finer_space(last.loop->problem(), last.loop->simulation().state, rough, gain);
  if (const double gain = gain_in(ErrorEstimate::directions); gain > 1.)
    refine_directions(rough, gain);
}

void AccuracySearch::run()
{
  double least_error = HUGE_VAL;
  for (int n_idle = 0; n_idle < most_idle_cycles;) {
    check_room();
    const Stopwatch since_start;
    const std::unique_ptr<Trial> rough = solve_along_paths();
    std::exchange(last, solve_fine(*rough)); // The old loop must go before its observer.
    Goals goals(*last.loop, last.estimate);
    AccuracyCycle &cycle = goals.cycle;
    cycle.seconds = communicator.max(since_start.seconds());
    show(cycle);
    if (cycle.error <= accuracy && history.is_checked[0] && history.is_checked[1]) {
      if (!check_features(last.loop->problem()).empty())
        throw Limit{"an expression has a narrow feature that no bar can see"};
      return;
    }
    n_idle = cycle.error < least_error ? 0 : n_idle + 1;
    least_error = std::min(least_error, cycle.error);

    const double last_work = work();
    if (cycle.error > accuracy && tracing_pays(goals)) {
      options.traces_probes = true;
      history.forget();
      observer.on_note("From here on the probes are traced.");
    } else {
      refine(*rough, goals);
    }
    if (communicator.max(stopwatch.seconds()) + cycle.seconds * work() / last_work > most_seconds)
      throw Limit{"the next cycle would take too long. Raise Solver/Accuracy seconds"};
  }
  throw Limit{"finer settings no longer help. Look for a result that is zero or infinite"};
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
  const AccuracyCycle &cycle = report.cycles.back();
  const std::string outcome =
    "The largest error bar is " + percent(cycle.error) + ", that of " + cycle.worst + ".";
  report.is_reached
    ? observer.on_note(wanted + " was reached. " + outcome)
    : observer.on_warning(wanted + " was not reached, as " + reason + ". " + outcome);
  search.last.reports->release(observer);
  Statistics &statistics = search.last.loop->simulation().state.statistics;
  statistics.total_iterations = search.costs.total_iterations;
  statistics.n_sweeps = search.costs.n_sweeps;
  return std::move(search.last);
}
} // namespace ranksweep::internal
