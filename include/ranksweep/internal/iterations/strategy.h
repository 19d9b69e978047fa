#pragma once

#include <ranksweep/internal/passes/cost_model.h>
#include <ranksweep/internal/passes/optical_scales.h>
#include <ranksweep/problem/settings.h>

#include <string>

// The one place that turns the settings into choices. It counts operations and never reads a clock,
// so that a run repeats.
namespace ranksweep::internal
{
/// What the choices for a block of groups depend on, beside the settings.
struct Situation {
  const Transport &transport;  ///< Of its first group,
  const OpticalScales &scales; ///< and likewise.
  const Discretization &rule;  ///< That gave the directions.
  int n_groups, n_groups_of_problem;
  bool is_coupled; ///< Whether there are several groups, or production.
  bool has_production;
  int peaked_order;    ///< The highest of the groups.
  bool has_patches;    ///< See stores_patches().
  int n_stored_fluxes; ///< The copies of ψ that the run holds.
};

/// How a block of groups is solved.
struct Strategy {
  /// Collective.
  Strategy(const SolverSettings &settings, const Situation &situation);

  Method method; ///< Never `automatic`.
  SketchBudget budget;
  Acceleration acceleration;

  /// The directions of the corrections, if they are found by transport.
  std::optional<Discretization> coarse_rule;
  bool single_precision;
  bool angular_multigrid;
  bool cavities; ///< Whether diffusion allows for them; see cavity_totals().

  /// The moments up to this order are *slow*: they are mixed, and found by coarse directions. The
  /// passes alone damp the others.
  int slow_order;

  /// If not zero, diffusion is not solved but given so many multigrid cycles.
  int n_cycles;

  /// No correction is less accurate than this.
  double loosest_accuracy;

  /// These choices in words, for the log.
  std::vector<std::string> notes;
};

/// The multigrid cycles whose work is in balance with a pass of so many sweeps.
int balanced_cycles(double n_sweeps);

/// Whether a run holds ψ in patches, if it has to hold `n_stored_fluxes` copies of it, counting
/// those of each group. Collective.
bool stores_patches(const PhaseSpace &phase_space, const SolverSettings &settings, int n_groups,
                    int n_stored_fluxes);

/// The truncation tolerance that the settings give or imply.
double truncation_tolerance(const SolverSettings &settings);

/// The same for patches. What they drop carries no particles, so it may be larger.
/// Where little scatters it is carried along, and adds up over the `n_steps` time steps of a run.
double patch_tolerance(const SolverSettings &settings, int n_steps);
} // namespace ranksweep::internal
