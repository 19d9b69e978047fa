#pragma once

#include <ranksweep/internal/drivers/group_solves.h>

namespace ranksweep::internal
{
/// What a result counts of the flux, which is the source of its adjoint problem.
struct Response {
  /// It counts nothing yet.
  explicit Response(const DiscreteProblem &problem)
    : of_flux(problem.model.n_groups(), no_sources(problem.space))
  {
  }

  /// Adds a multiple of a tally, but for what that counts of an inflow.
  void add(double factor, const TallyWeights &weights, const Model &model);

  /// What it counts of the particles of a group that all fly one way.
  Vector along(int group, const Position &omega, const Domain &domain) const;

  GroupSources of_flux; ///< `volume` weighs φ, and `inflow` the current that leaves through a face.

  /// For each group, the weights of the currents forward and backward along each axis, a column
  /// each; and then those of what is lost through each face. Empty if there are none.
  std::vector<Matrix> of_currents = {};
};

/// Solves for the *importance* ψ†: what a particle that is born at a place, in a direction and a
/// group, adds to a result. Everything is collective.
///
/// The upwind matrix of a direction is the transpose of that of the opposite one. So ψ† is the flux
/// of the problem that adjoint_of() gives, read with the directions and the groups reversed, and it
/// is the exact adjoint of the discrete problem.
class AdjointRun
{
public:
  /// It shares the mesh of the forward problem.
  AdjointRun(const DiscreteProblem &forward, const SolverSettings &settings);

  /// An eigenvalue problem has no response. The watch takes the groups in their usual order.
  GroupSolves::Report solve_steady(const Response &response, const GroupSolves::Watch &watch);

  /// Makes one step back in time.
  GroupSolves::Report solve_step(const TimeStep &step, const Response &response);

  /// The place in the state and the solves of a group of the forward problem.
  int reversed(const int group) const { return length(state.groups) - 1 - group; }

  /// The mean of ψ† over the directions.
  const Vector &importance(const int group) const
  {
    return state.groups[reversed(group)].scalar_flux;
  }

  /// For each group, what a unit of each moment of its flux adds to the result by colliding, a
  /// column a moment. Fission counts times a factor.
  std::vector<Matrix> worth_of_collisions(double fission_factor) const;

  const DiscreteProblem problem;
  State state;

private:
  void prepare(double rate);
  GroupSources take(const Response &response);

  const SolverSettings settings;
  const RunOptions options;
  Observer silent;
  Seconds seconds;

public:
  GroupSolves solves;
};
} // namespace ranksweep::internal
