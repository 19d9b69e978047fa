#include <ranksweep/internal/drivers/adaptive_rule.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/memory_estimate.h>
#include <ranksweep/internal/drivers/pieced_rule.h>
#include <ranksweep/internal/drivers/trial.h>
#include <ranksweep/internal/quadrature/fewest_directions.h>
#include <ranksweep/internal/rays/streaming_paths.h>

namespace ranksweep::internal
{
namespace
{
/// The share of the tolerance by which the chosen rule may differ from the reference. The rest is
/// for the reference's own error.
constexpr double share_of_choice = 0.8;

/// If refining changes a result by more, the source and the importance that led it were too poor.
constexpr double trusted_change = 0.2;

/// These end a search that does not settle.
constexpr int most_rounds = 10, most_new_pieces = 2000;

class RuleSearch
{
public:
  RuleSearch(const Model &model, const Communicator &communicator,
             const std::shared_ptr<Mesh> &mesh, const SolverSettings &given,
             const RunOptions &given_options, Observer &observer)
    : model(model), communicator(communicator), mesh(mesh), observer(observer),
      tolerance(model.discretization.angular_tolerance),
      pieces(model,
             find_streaming_paths(DiscreteProblem(model, communicator, mesh), /*is_quick=*/false))
  {
    // A result may be off by a hundred times the iteration's tolerance.
    settings.tolerance = std::max(1e-4 * tolerance, 1e-11);
    settings.acceleration = given.acceleration;
    settings.max_iterations = given.max_iterations;
    options.probes = given_options.probes.value_or(std::vector<Position>());
    options.traces_probes = given_options.traces_probes;
    chosen.rule = model.discretization;
  }

  /// Returns what has kept it from the tolerance, if anything has.
  std::optional<std::string> run();

  ChosenRule chosen;

private:
  /// The reference must show what the pieces' own estimates miss, also of the scattering order.
  int n_reference_points() const
  {
    constexpr int least_more = 3;
    return pieces.n_points + std::max(least_more, pieces.limits_order() ? pieces.n_points / 2 : 0);
  }

  std::unique_ptr<Trial> solve(std::vector<Direction> directions);
  std::unique_ptr<Trial> solve_reference(int points);
  bool thin_out(OctantIntegral &integral, const Trial &reference);

  const Model &model;
  const Communicator &communicator;
  const std::shared_ptr<Mesh> &mesh;
  Observer &observer;
  const double tolerance;
  SolverSettings settings;
  RunOptions options;
  PiecedRule pieces;
  std::string shortfall = "the results still change";
};

/// It leaves the search by an exception, as the reason is found deep in it.
struct Obstacle {
  std::string reason;
};

std::unique_ptr<Trial> RuleSearch::solve(std::vector<Direction> directions)
{
  Model trial_model = model;
  trial_model.discretization = pieces.with(std::move(directions));
  try {
    check_memory(trial_model, settings, {}, communicator);
  } catch (const InputError &) {
    throw Obstacle{text(trial_model.n_directions(), " directions would not fit in the memory")};
  }
  auto trial = std::make_unique<Trial>(trial_model, communicator, mesh, settings, options);
  chosen.n_sweeps += trial->statistics().n_sweeps;
  chosen.n_iterations += trial->statistics().total_iterations;
  if (!trial->statistics().converged)
    throw Obstacle{
      text("a solve with ", trial_model.n_directions(), " directions did not converge")};
  return trial;
}

/// It is the best rule so far.
std::unique_ptr<Trial> RuleSearch::solve_reference(const int points)
{
  std::unique_ptr<Trial> trial = solve(pieces.tree.directions(points));
  chosen.rule = trial->problem.model.discretization;
  return trial;
}

/// The integral knows the errors only to first order, and those by collisions only as a sum. So a
/// solve must confirm each rule, and after one that fails the next is held to less.
bool RuleSearch::thin_out(OctantIntegral &integral, const Trial &reference)
{
  const int n_points = pieces.n_points;
  const FewestDirections fewest(integral, pieces.order > 1 ? n_points : n_points - 1, n_points + 1,
                                model.discretization);
  int n_tried = 0;
  for (const double share : {0.7, 0.5, 0.35, 0.25, 0.18, 0.12}) {
    std::vector<Direction> directions = fewest.rule(
      share * tolerance, [&](const auto &rule) { return pieces.integrates_order(rule); });
    if (std::exchange(n_tried, length(directions)) == length(directions))
      continue;
    const std::unique_ptr<Trial> trial = solve(std::move(directions));
    const auto [error, name] = reference.largest_difference(*trial);
    shortfall =
      text(trial->problem.phase_space.n_directions(), " directions differ from ",
           reference.problem.phase_space.n_directions(), " by ", percent(error), " in ", name);
    observer.on_note("Adaptive rule: " + shortfall + ".");
    if (error <= share_of_choice * tolerance) {
      chosen.rule = trial->problem.model.discretization;
      return true;
    }
  }
  return false;
}

std::optional<std::string> RuleSearch::run()
{
  PieceTree &tree = pieces.tree;
  int &n_points = pieces.n_points;
  const int most_pieces = length(tree.leaves()) + most_new_pieces;
  try {
    std::unique_ptr<Trial> reference = solve_reference(n_points + 1);
    for (int round = 0; round < most_rounds; ++round) {
      const std::unique_ptr<Trial> guide = std::move(reference);
      chosen.n_sweeps += guide->find_importance();
      OctantIntegral integral(
        tree,
        [&](const std::vector<Direction> &directions) {
          chosen.n_sweeps += (long{model.n_groups()} * length(directions)) << model.dim;
          return guide->contributions(directions);
        },
        n_points);
      integral.refine(share_of_choice * tolerance, most_pieces);
      if (length(tree.leaves()) >= most_pieces)
        return text("the octant has been cut into ", length(tree.leaves()), " pieces");
      reference = solve_reference(n_reference_points());
      if (reference->largest_difference(*guide).first > trusted_change)
        continue;
      if (thin_out(integral, *reference))
        return std::nullopt;
      n_points = pieces.limits_order() ? n_reference_points() : n_points + 1;
    }
  } catch (const Obstacle &obstacle) {
    return obstacle.reason;
  }
  return text("after ", most_rounds, " rounds ", shortfall);
}
} // namespace

ChosenRule choose_directions(const Model &model, const Communicator &communicator,
                             const std::shared_ptr<Mesh> &mesh, const SolverSettings &settings,
                             const RunOptions &options, Observer &observer)
{
  RuleSearch search(model, communicator, mesh, settings, options, observer);
  if (const std::optional<std::string> reason = search.run())
    observer.on_warning(
      "The directions are not known to meet Discretization/Angular tolerance, as " + *reason +
      ". The run takes the finest rule that was solved.");
  return search.chosen;
}
} // namespace ranksweep::internal
