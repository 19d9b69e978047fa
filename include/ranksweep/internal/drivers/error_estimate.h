#pragma once

#include <ranksweep/internal/drivers/refinement_loop.h>

namespace ranksweep::internal
{
/// How far the discretisation may have moved one reported number, by cause. All are absolute.
struct ErrorBar {
  static constexpr std::array causes = {"mesh", "directions", "time", "groups"};

  /// Only a thermal problem has the last.
  static int n_causes(const Model &model) { return model.is_thermal() ? 4 : 3; }

  double sum() const { return std::accumulate(by_cause.begin(), by_cause.end(), 0.); }

  double value = 0.;
  std::array<double, causes.size()> by_cause = {};
};

/// Error bars from solving again with finer cells, directions, time steps and groups, one at a
/// time.
struct ErrorEstimate {
  enum Cause { mesh, directions, time, groups };

  /// The reported numbers of a solution, with bars of zero. Collective.
  static ErrorEstimate of(const DiscreteProblem &problem, const State &state,
                          const std::vector<Position> &probes);

  /// Makes the bars of a cause a multiple of the differences of two other solutions' numbers.
  void set_bars(Cause cause, double factor, ErrorEstimate first, ErrorEstimate second);

  /// All bars, in a fixed order.
  std::vector<ErrorBar *> all();

  std::vector<ErrorBar> tallies;  ///< In the order of Tallies::all().
  std::vector<ErrorBar> outflows; ///< For each face.
  ErrorBar integral;              ///< Of φ.
  std::optional<ErrorBar> k_effective = std::nullopt;
  std::vector<ErrorBar> temperatures = {}, radiation_temperatures = {}; ///< At the probes.
  // Only where Tallies has these:
  std::vector<ErrorBar> fission_rates = {}; ///< Of each zone.
  /// For each probe or zone, a bar for each group.
  std::vector<std::vector<ErrorBar>> group_probes = {}, group_mean_fluxes = {};
  std::vector<std::vector<ErrorBar>> radiances = {}; ///< For each view, a bar for each direction.
  int largest_cause = 0;
};

/// Throws an InputError if one of the finer solves cannot fit in the memory. Collective.
void check_memory_of_estimate(const Model &model, const SolverSettings &settings,
                              const Communicator &communicator);

/// For a loop that has run. Nothing, and a warning, if a finer solve fails. Collective.
std::optional<ErrorEstimate> estimate_error(const RefinementLoop &loop,
                                            const SolverSettings &settings, Observer &observer);
} // namespace ranksweep::internal
