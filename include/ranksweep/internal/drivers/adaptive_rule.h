#pragma once

#include <ranksweep/internal/drivers/simulation.h>

namespace ranksweep::internal
{
/// The directions that the adaptive rule ends with, and what the search has cost.
struct ChosenRule {
  Discretization rule;
  long n_sweeps = 0, n_iterations = 0;
};

/// Finds few directions whose error in every probe, region, outflow and k of a steady problem is
/// within the model's angular tolerance, and warns if it does not. Collective.
///
/// It refines a *reference* rule where the results change most, from a start that resolves the
/// streaming paths. Then it drops the directions that those do not need, and holds a solve with the
/// rest against one with the reference.
ChosenRule choose_directions(const Model &model, const Communicator &communicator,
                             const std::shared_ptr<Mesh> &mesh, const SolverSettings &settings,
                             const RunOptions &options, Observer &observer);
} // namespace ranksweep::internal
