#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/media/medium.h>

#include <memory>

namespace ranksweep::internal
{
/// A discretisation of -∇·(1/(3σ_t))∇φ + σ_a φ = source, the paper's (2.9), with the
/// surfaces of the box and no inflow. Everything is collective.
class Diffusion
{
public:
  virtual ~Diffusion() = default;

  /// An iterative solver stops at the relative residual `tolerance`.
  virtual Vector solve(const Vector &source, double tolerance) = 0;

  /// A fixed linear approximation of the solution, for the work of about `n_cycles` multigrid
  /// cycles. Where there is none that serves, it solves to `tolerance`.
  virtual Vector approximate(const Vector &source, int /*n_cycles*/, const double tolerance)
  {
    return solve(source, tolerance);
  }

  /// The iterations of the last solve(); zero for a direct solver.
  virtual int n_iterations() const { return 0; }
};

/// One whose matrix acts on φ alone.
class PenaltyDiffusion : public Diffusion
{
public:
  /// y = A x.
  virtual void apply(const double *x, double *y) const = 0;

  /// One multigrid cycle, in place, as a preconditioner. Unlike several with Chebyshev's weights it
  /// is nearly exact on the smoothest modes, which a nearly critical system amplifies.
  virtual void cycle(Eigen::Ref<Vector> source) = 0;

  /// The diffusion coefficient of an own cell.
  virtual double coefficient(int cell) const = 0;
};

// A time step adds `shift` to the absorption. The arguments must outlive the solver.

/// The modified interior penalty form of Wang and Ragusa, solved by CG. Any `least_totals` bound
/// σ_t in the diffusion coefficient of each own cell.
std::unique_ptr<PenaltyDiffusion> make_interior_penalty(const PhaseSpace &phase_space,
                                                        const Medium &medium, double shift,
                                                        const Vector &least_totals = {});

/// The first two moments of the discrete transport equation, solved by a sparse factorisation.
std::unique_ptr<Diffusion> make_fully_consistent(const PhaseSpace &phase_space,
                                                 const Medium &medium, double shift);

/// One of the two.
inline std::unique_ptr<Diffusion> make_diffusion(const Acceleration kind,
                                                 const PhaseSpace &phase_space,
                                                 const Medium &medium, const double shift,
                                                 const Vector &least_totals = {})
{
  if (kind == Acceleration::fully_consistent)
    return make_fully_consistent(phase_space, medium, shift);
  return make_interior_penalty(phase_space, medium, shift, least_totals);
}

/// The least σ_t that the diffusion problems use. It bounds the diffusion coefficient in a void.
inline double void_floor(const Grid &grid)
{
  return 0.1 / grid.diameter();
}
} // namespace ranksweep::internal
