#pragma once

#include <ranksweep/internal/discretization/discrete_problem.h>

#include <memory>

namespace ranksweep::internal
{
/// A discretisation of -∇·(1/(3σ_t))∇φ + σ_a φ = source, with no current through mirrors and no
/// inflow elsewhere. Everything is collective.
class Diffusion
{
public:
  virtual ~Diffusion() = default;

  /// An iterative solver stops at the relative residual `tolerance`.
  virtual Vector solve(const Vector &source, double tolerance) = 0;

  /// The iterations of the last solve; zero for a direct solver.
  virtual int n_iterations() const { return 0; }
};

// A time step adds `shift` to the absorption. The problem must outlive the solver.

/// The modified interior penalty form of Wang and Ragusa, solved by CG.
std::unique_ptr<Diffusion> make_interior_penalty(const DiscreteProblem &problem, double shift);

/// The first two moments of the discrete transport equation, solved by a sparse factorisation.
std::unique_ptr<Diffusion> make_fully_consistent(const DiscreteProblem &problem, double shift);

/// The least σ_t that the diffusion problems use. It bounds the diffusion coefficient in a void.
inline double void_floor(const Model &model)
{
  return 0.1 / model.diameter();
}
} // namespace ranksweep::internal
