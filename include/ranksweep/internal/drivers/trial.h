#pragma once

#include <ranksweep/internal/drivers/adjoint_run.h>
#include <ranksweep/internal/drivers/simulation.h>

namespace ranksweep::internal
{
/// A silent steady solve on a given mesh, and what each direction would add to its *results*:
/// Tallies::all(), the six outflows, and k or zero. Everything is collective.
class Trial
{
public:
  /// It starts from the solution of another on the same space, unless that is null.
  Trial(const Model &model, const Communicator &communicator, const std::shared_ptr<Mesh> &mesh,
        const SolverSettings &settings, const RunOptions &options, const Trial *guide = nullptr);

  /// The largest weighted difference of another's results from these, and the name of that result.
  std::pair<double, std::string> largest_difference(const Trial &other) const;

  /// Solves the adjoint problem whose response is the weighted sum of the results, or else the
  /// adjoint for k. Returns its sweeps.
  long find_importance();

  /// Sweeps directions of the first octant, and their images, with the converged source. A column
  /// has what one gives to each weighted result directly, and in the place of k what it gives to
  /// all of them by colliding.
  Matrix contributions(const std::vector<Direction> &directions) const;

  const Statistics &statistics() const { return simulation.state.statistics; }

  /// The weighted sum of the results.
  Response response() const;

private:
  Matrix sweep_batch(const std::vector<Direction> &directions) const;

  Observer silent;
  const SolverSettings settings;
  const RunOptions options;
  const std::vector<Position> probes;
  Vector results;
  std::vector<Vector> worth; ///< Of a unit flux in each group, through its collisions.

public:
  const DiscreteProblem problem;
  Simulation simulation;
  Vector weights; ///< Of the results. At first, one over the size of each that is resolved.
  std::vector<Vector> importance; ///< Of each group, once it has been found.
};
} // namespace ranksweep::internal
