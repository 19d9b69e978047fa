#pragma once

#include <ranksweep/acceleration/preconditioner.h>
#include <ranksweep/internal/base/stopwatch.h>
#include <ranksweep/internal/iterations/strategy.h>
#include <ranksweep/internal/passes/transport_pass.h>

namespace ranksweep::internal
{
/// What a program puts in the place of parts of the solver; see SolveOptions. Any may be empty.
struct Hooks {
  SamplingRule sampling_rule;
  TruncationRule truncation_rule;
  Preconditioner preconditioner;
};

/// What all solves of a run have in common. The references must outlive the solvers.
struct SolveContext {
  const PhaseSpace &phase_space;
  const Discretization &rule; ///< That gave its directions.
  std::shared_ptr<const SweepPlan> plan;
  bool has_patches; ///< See stores_patches().
  const SolverSettings &settings;
  const Hooks &hooks;
  int n_stored_fluxes; ///< The copies of ψ that the driver holds.
  Observer &observer;
  Seconds &seconds;
};

/// One group's part of a solve: (Ω·∇ + σ_t + shift) ψ = σ_s φ + sources + history, plus what the
/// other groups give it.
struct GroupTask {
  Sources &sources;                ///< The solve adds what the other groups give.
  PassRecord &record;              ///< What earlier solves have learnt.
  Vector guess = {};               ///< See Group::make_guess(). Empty is zero.
  AngularFlux *history = nullptr;  ///< A source for each direction. It may be expanded.
  SweptHistory swept_history = {}; ///< Or what it adds to a pass, if it is in patches.
  double released = 0.;            ///< The particles that it holds; see Balance.

  /// If there is one, the numbers that it gives of a field, and the outflows, are converged against
  /// their own sizes. It must be linear and collective.
  std::function<Vector(const Vector &)> watch = nullptr;
};

/// The right-hand side of one group's pass, beside the scattering of its iterate.
struct PassInput {
  const Sources *sources = nullptr; ///< Null also leaves out the history.
  const double *received = nullptr; ///< The moments that other groups give, if any.
  double single_size = 0.;          ///< If not zero, the norm of the iterate, for single precision.
};

/// Sets the transport's right-hand side for one part x of an iterate.
void load_iterate(Transport &transport, const Eigen::Ref<const Vector> &x, const PassInput &input);

/// Sweeps one part of an iterate. `swept` may be where `input.received` is. Collective.
TransportPass::Counts sweep_group(Transport &transport, TransportPass &pass,
                                  const Eigen::Ref<const Vector> &x, const PassInput &input,
                                  const InnerTolerances &tolerances, Eigen::Ref<Vector> swept);

/// One energy group: its transport problem, and the method that makes its passes, from the begin()
/// of a solve to its finish(). Everything is collective.
class Group
{
public:
  /// A time step adds `shift` to σ_t. The references must outlive the group.
  Group(const SolveContext &context, const Medium &medium, double shift);

  /// The iterate of a flux with this φ. It is the isotropic flux `part`, plus one whose exits
  /// `write_exits` gives.
  Vector make_guess(const Vector &scalar_flux, const Vector &part,
                    const std::function<void(Boundary &)> &write_exits = nullptr);

  /// The task must last until the last pass, and its record until finish().
  void begin(const GroupTask &task, Method method, const SketchBudget &budget, int time_step);

  /// What makes the passes.
  TransportPass &pass() const { return exact_pass ? *exact_pass : *own_pass; }

  /// Gives back the room that only a pass under way needs.
  void tidy_up();

  /// Makes the further passes sweep all directions.
  void use_exact_passes();

  /// Keeps what finish() needs of the solution. The last pass was from `iterate`, with `sources`,
  /// and all that it has left behind is multiplied by `scale`. `offset` was added to its φ.
  void conclude(Vector iterate, const Sources &sources, double scale, Vector offset);

  /// The current of a steady solve, a column an axis. Call it before finish().
  Matrix find_current();

  /// Ends a solve; see TransportPass::finish().
  void finish(AngularFlux *flux, const Vector &scalar_flux);

  /// Or the caller sweeps for ψ itself, between these two.
  void load_last_pass();
  void end();

  Transport transport;
  const OpticalScales scales;

  /// φ of the last solve, and its higher moments. Empty if there are none.
  Vector moments;

  /// The one-direction sweeps that others have made for this group.
  long n_other_sweeps = 0;

  /// Those and its own, since the last call.
  long take_sweep_count()
  {
    return transport.sweeper.take_sweep_count() + std::exchange(n_other_sweeps, 0);
  }

private:
  const SolveContext &context;
  std::unique_ptr<TransportPass> own_pass, exact_pass;

  // See conclude().
  Vector last_iterate, last_offset;
  const Sources *last_sources = nullptr;
};
} // namespace ranksweep::internal
