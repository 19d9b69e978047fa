#pragma once

#include <ranksweep/internal/acceleration/diffusion.h>
#include <ranksweep/internal/groups/coupling.h>
#include <ranksweep/internal/iterations/inner_solver.h>
#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
/// The multigroup diffusion problem of a block, (A - F) ε = source. A holds each group's diffusion
/// less the transfers, and F is the production. Everything is collective.
class GroupDiffusion
{
public:
  struct Member {
    const Transport *transport;
    PenaltyDiffusion *diffusion; ///< Null if the group has no solution but zero.
  };

  /// The accuracy of the solves that give a guess, or the size of something.
  static constexpr double rough = 0.05;

  /// The references must outlive this.
  GroupDiffusion(const Coupling &coupling, std::vector<Member> members);

  /// The other groups of the problem get no flux, not even as round-off.
  void set_reached(std::vector<bool> groups) { reached = std::move(groups); }

  /// Fits the cycle to fluxes like the solution's. It then foresees what each group will get back
  /// from the slower ones.
  void adapt_to(const Vector &fluxes);

  /// A linear approximation of A⁻¹ source. A cycle is one multigrid cycle for each group, from fast
  /// to slow, and then one for the slow mode.
  Vector approximate(const Vector &source, int n_cycles);

  /// In an eigenvalue problem, F is the derivative of the production's source at this problem's own
  /// mode.
  Vector solve(const Vector &source, bool is_eigenvalue, const Accuracy &accuracy);

  /// A rough solution, where there are no fluxes yet to adapt to.
  Vector guess(const Vector &source);

  /// Puts a factor on F in each own cell, or none. The mode is then found anew.
  void weigh_production(Vector weights);

  /// Finds the fundamental mode of A φ = F φ / k, with ∫ F φ = k, and returns k.
  double find_mode();
  const Vector &mode() const { return fundamental; }

  /// Scales F in the solves with a fixed source, so that they are as near to critical as transport.
  void match_k(const double k_of_transport) { production_factor = k_of_transport / find_mode(); }

  /// Takes in the share of the neutrons that this problem's mode misplaces, if transport is right.
  void set_mismatch(double mismatch);

  /// The share of the error in the second mode that a correction removes.
  double second_mode_response() const { return mode_gap / (mode_gap + shift); }

private:
  bool uses_slow_mode() const
  {
    return slow_mode && has_large_returns && slow_mode_helps.value_or(true);
  }
  Vector apply_diffusion(const Vector &x) const;
  Vector apply_losses(const Vector &x, std::optional<Vector> gains = {}) const;
  Vector cycle(Vector source);
  Vector cycle_groups(Vector source, Vector &foreseen);
  void make_collapsed_problem();
  void add_returns(const Vector &fluxes, Transfers which, Vector &sum) const;

  const Coupling &coupling;
  const std::vector<Member> members;
  const Space &space;
  const Layout layout;
  InnerSolver solver;
  std::vector<bool> reached;

  /// For each group, what comes back by upscatter for each particle that comes in otherwise.
  Vector returns;

  /// Without any, the slow mode is not slow, and its correction does harm.
  bool has_large_returns = true;
  std::optional<bool> slow_mode_helps; ///< It is put to the test once, if a solve with it fails.

  std::optional<Exchange::SlowMode> slow_mode;
  std::optional<Medium> collapsed_medium;
  std::unique_ptr<PenaltyDiffusion> collapsed;

  std::optional<Production> production;
  double production_factor = 1.;
  std::optional<double> k;
  Vector fundamental;
  double mode_gap = 1.; ///< One minus the dominance ratio.
  double shift = 0.;    ///< The share by which the corrections raise k; see set_mismatch().
};
} // namespace ranksweep::internal
