#pragma once

#include <ranksweep/internal/drivers/memory_estimate.h>
#include <ranksweep/internal/drivers/simulation.h>
#include <set>

namespace ranksweep::internal
{
/// One solve of an adaptive run.
struct Cycle {
  std::int64_t n_cells;
  int n_iterations;
  double indicator; ///< The root of the sum of the squared indicators, over the norm of φ.
};

/// The loop over the meshes of a model, of which there is one unless the mesh adapts. It owns the
/// mesh, the discrete problem and the simulation on it, and replaces them when it refines.
/// Everything is collective.
class RefinementLoop
{
public:
  /// Makes the mesh and the discrete problem. `max_cells` is what check_memory() gives. The
  /// observer must outlive the loop.
  RefinementLoop(const Model &model, const SolverSettings &settings,
                 const Communicator &communicator, Observer &observer, RunOptions options,
                 double max_cells);

  /// Solves to the end time. A steady problem is solved, estimated and refined as often as the
  /// model asks, and then solved once more. Any `after_step` is called after each time step.
  void run(const std::function<void()> &after_step = nullptr);

  /// Tells the observer what may be a mistake in the problem, unless that has been told. Call it
  /// before the run and after it: later meshes and later sources may give more.
  void warn_of_problem();

  const DiscreteProblem &problem() const { return *discrete_problem; }
  Simulation &simulation() const { return *present_simulation; }

  /// Empty unless the mesh adapts.
  const std::vector<Cycle> &cycles() const { return solved_cycles; }

  /// Checks the expressions and the outlines against the present mesh.
  void check_input();

  /// The present problem's mesh with each cell halved, or null if that would not fit in the memory.
  std::shared_ptr<Mesh> make_halved_mesh() const;

  /// The problem, to keep. It stays valid unless the mesh adapts again.
  std::shared_ptr<const DiscreteProblem> share_problem() const { return discrete_problem; }

  const RunOptions options;
  const SolverSettings settings;

private:
  /// Makes the problem and its simulation anew on the present mesh. The costs so far stay.
  void set_up(const Discretization &rule);
  void adapt_directions();

  /// False if there is nothing to refine, or no room.
  bool refine(const Vector &indicators);

  const Model model; ///< As it was given, before any directions were chosen.
  const Communicator communicator;
  Observer &observer;
  const double max_cells;

  std::shared_ptr<Mesh> mesh;
  std::shared_ptr<const DiscreteProblem> discrete_problem;
  std::unique_ptr<Simulation> present_simulation;
  std::vector<Cycle> solved_cycles;
  std::vector<std::vector<bool>> marks_of_cycles;
  std::set<std::string> given_warnings;
};

/// Advice on cell counts that make deal.II's coarse mesh large, or nothing.
std::optional<std::string> note_on_coarse_mesh(const Model &model, int n_ranks);
} // namespace ranksweep::internal
