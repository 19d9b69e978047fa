#include <ranksweep/internal/drivers/refinement_loop.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/refinement.h>
#include <ranksweep/internal/drivers/adaptive_rule.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/table.h>
#include <ranksweep/internal/rays/point_flux.h>

namespace ranksweep::internal
{
namespace
{
/// A faint group counts more than in the sum of the fluxes, and less than a bright one.
Vector indicators_of_groups(const Space &space, const State &state)
{
  Vector sum = Vector::Zero(space.grid.n_cells());
  const double total = space.norm(state.scalar_flux);
  for (const GroupState &group : state.groups)
    if (const double size = space.norm(group.scalar_flux); size > 0.)
      sum += total / size * jump_indicators(space, group.scalar_flux);
  return sum;
}
} // namespace

RefinementLoop::RefinementLoop(const Model &model, const SolverSettings &settings,
                               const Communicator &communicator, Observer &observer,
                               RunOptions options, const double max_cells)
  : options(std::move(options)), settings(settings), model(model), communicator(communicator),
    observer(observer), max_cells(max_cells), mesh(make_mesh(model, communicator, max_cells))
{
  set_up(model.discretization);
}

void RefinementLoop::set_up(const Discretization &rule)
{
  const Stopwatch stopwatch;
  const Statistics before = present_simulation ? simulation().state.statistics : Statistics();
  Seconds seconds = present_simulation ? simulation().seconds : Seconds();
  present_simulation.reset();
  discrete_problem.reset();
  Model with_rule = model;
  with_rule.discretization = rule;
  discrete_problem = std::make_shared<const DiscreteProblem>(with_rule, communicator, mesh);
  present_simulation = std::make_unique<Simulation>(*discrete_problem, settings, observer, options);
  simulation().state.statistics.total_iterations = before.total_iterations;
  simulation().state.statistics.n_sweeps = before.n_sweeps;
  seconds.setup += stopwatch.seconds();
  simulation().seconds = seconds;
}

void RefinementLoop::adapt_directions()
{
  const ChosenRule chosen =
    choose_directions(model, communicator, mesh, settings, options, observer);
  set_up(chosen.rule);
  check_memory(problem().model, settings, {options.keeps_flux}, communicator);
  simulation().state.statistics.total_iterations += chosen.n_iterations;
  simulation().state.statistics.n_sweeps += chosen.n_sweeps;
}

void RefinementLoop::warn_of_problem()
{
  const Model &solved = problem().model;
  std::optional<std::string> on_points;
  if (const auto obstacle = obstacle_to_first_collisions(solved);
      obstacle && !solved.point_sources.empty())
    on_points = "The first collisions of point sources are not traced: " + *obstacle;
  for (const auto &note : {note_on_rule(solved), note_on_order(solved), on_points})
    if (note && given_warnings.insert(*note).second)
      observer.on_note(*note);
  for (const std::string &warning : problem().warnings())
    if (given_warnings.insert(warning).second)
      observer.on_warning(warning);
  for (const auto &table : solved.tables())
    if (const auto warning = table->take_warning(problem().communicator))
      observer.on_warning(*warning);
}

void RefinementLoop::check_input()
{
  if (!options.checks)
    return;
  timed(simulation().seconds.checks, [&] {
    for (const auto check : {check_defaults, check_outlines, check_features})
      for (const std::string &warning : check(problem()))
        observer.on_warning(warning);
    if (const auto note = note_on_holes(problem()))
      observer.on_note(*note);
  });
}

std::shared_ptr<Mesh> RefinementLoop::make_halved_mesh() const
{
  const Grid &grid = problem().grid;
  std::vector<bool> marks(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    marks[cell] = grid.can_refine(cell);
  if (n_cells_after(grid, marks) + static_cast<double>(grid.n_global_cells()) > max_cells)
    return nullptr;

  // The same refinements give each rank the same cells again.
  std::shared_ptr<Mesh> copy = make_mesh(model, communicator, max_cells);
  for (const std::vector<bool> &earlier : marks_of_cycles)
    copy->refine(earlier, nullptr);
  copy->refine(marks, nullptr);
  return copy;
}

void RefinementLoop::run(const std::function<void()> &after_step)
{
  while (!simulation().is_finished()) {
    if (is_unchosen(problem().model.discretization))
      adapt_directions();
    simulation().advance();
    if (after_step && !model.is_steady())
      after_step();
    if (model.n_cycles == 0)
      continue;

    const State &state = simulation().state;
    const Vector indicators = indicators_of_groups(problem().space, state);
    solved_cycles.push_back({problem().grid.n_global_cells(), state.statistics.n_iterations,
                             ratio(std::sqrt(communicator.sum(indicators.sum())),
                                   problem().space.norm(state.scalar_flux))});
    if (length(solved_cycles) <= model.n_cycles && refine(indicators))
      observer.on_note(text("Cycle ", solved_cycles.size(), " of ", model.n_cycles,
                            ": the error indicator was ", solved_cycles.back().indicator,
                            ", and the mesh now has ", problem().grid.n_global_cells(), " cells."));
  }
}

bool RefinementLoop::refine(const Vector &indicators)
{
  const Grid &grid = problem().grid;
  // A single cell has no jumps to judge it by.
  const std::vector<bool> marks = grid.n_global_cells() == 1
                                    ? std::vector<bool>(grid.n_cells(), true)
                                    : mark_largest(grid, indicators);
  const double n_cells = n_cells_after(grid, marks);
  const std::string stop = text("The mesh adapts no further after ", solved_cycles.size() - 1,
                                " of ", model.n_cycles, " cycles, as ");
  if (n_cells == static_cast<double>(grid.n_global_cells())) {
    observer.on_note(stop + "no cell that can still be halved shows an error.");
    return false;
  }
  if (n_cells > max_cells) {
    observer.on_warning(text(stop, n_cells,
                             " cells would not fit in the memory. Lower "
                             "Mesh/Refinement/Cycles, or use more nodes."));
    return false;
  }

  std::vector<double> values = problem().space.to_dof_values(simulation().state.scalar_flux);
  timed(simulation().seconds.setup, [&] { mesh->refine(marks, &values); });
  marks_of_cycles.push_back(marks);
  set_up(model.discretization);

  // The solution on the coarser mesh is the first guess.
  State &state = simulation().state;
  if (length(state.groups) == 1)
    state.groups[0].scalar_flux = problem().space.from_dof_values(values);
  return true;
}

std::optional<std::string> note_on_coarse_mesh(const Model &model, const int n_ranks)
{
  // Below this, the coarse mesh takes a rank less than a second and some tens of megabytes.
  constexpr double many_cells = 1e5;
  const double n_coarse = std::ldexp(model.n_cells(), -model.dim * n_global_refinements(model));
  if (n_coarse < many_cells || n_coarse < model.n_cells() / n_ranks)
    return std::nullopt;
  return text("The cell counts do not halve often, so each rank holds a coarse mesh of ", n_coarse,
              " cells. Counts that are all multiples of 8 or 16 save set-up time and memory.");
}
} // namespace ranksweep::internal
