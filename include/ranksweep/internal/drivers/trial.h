#pragma once

#include <ranksweep/internal/drivers/simulation.h>

namespace ranksweep::internal
{
/// A silent steady solve on a given mesh, and what each direction would add to its results.
/// Everything is collective.
class Trial
{
public:
  Trial(const Model &model, const Communicator &communicator, const std::shared_ptr<Mesh> &mesh,
        const SolverSettings &settings, const RunOptions &options);

  /// The largest relative difference of another's results from these, and the name of that result.
  std::pair<double, std::string> largest_difference(const Trial &other) const;

  /// Solves the adjoint problem whose response is the sum of the results, each over its own size,
  /// or else the adjoint for k. Returns its sweeps.
  long find_importance();

  /// Sweeps directions of the first octant, and their images, with the converged source. A column
  /// has what one gives to each probe, region and outflow directly, over the size of that result;
  /// and last what it gives to all of them by colliding.
  Matrix contributions(const std::vector<Direction> &directions) const;

  const DiscreteProblem problem;
  const Statistics &statistics() const { return simulation.state.statistics; }

private:
  Model adjoint_model(double &scale) const;
  Matrix sweep_batch(const std::vector<Direction> &directions) const;

  Observer silent;
  const SolverSettings settings;
  const RunOptions options;
  const std::vector<Position> probes;
  Simulation simulation;
  Vector results;                 ///< Tallies::all(), the outflows, and k or zero.
  Vector weights;                 ///< One over the size of each, or zero.
  std::vector<Vector> importance; ///< Of a unit flux in each group, through its collisions.
};
} // namespace ranksweep::internal
