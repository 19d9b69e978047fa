#pragma once

#include <ranksweep/internal/accuracy/held_reports.h>
#include <ranksweep/internal/drivers/error_estimate.h>

namespace ranksweep::internal
{
/// One discretisation that a search has tried. The errors are the largest relative bars.
struct AccuracyCycle {
  std::int64_t n_cells;
  int degree, n_directions;
  double of_mesh = 0., of_directions = 0., error = 0.;
  std::string worst = {}; ///< The result that has that error.
  double seconds = 0.;
};

/// What a search says of itself.
struct AccuracyReport {
  bool is_reached = false;
  std::vector<AccuracyCycle> cycles; ///< The last is that of the result.
};

/// A solution with its error bars.
struct BarredSolution {
  std::unique_ptr<HeldReports> reports; ///< The loop's observer.
  std::unique_ptr<RefinementLoop> loop; ///< Null if there is no solution.
  ErrorEstimate estimate;
};

/// Refines the mesh, the degree and the directions of a steady problem until the error bars of
/// every probe, named tally and k add up to no more than the accuracy. Without any of those, the
/// mean fluxes of the regions count. If something stops it, it warns and returns its last solution.
/// Collective.
///
/// A cycle solves three times: as the result will be, with one degree less, and with that degree
/// but more directions. The differences give the bars. The adjoint then tells where to refine.
BarredSolution reach_accuracy(const Case &settings, const RunOptions &options,
                              const Communicator &communicator, Observer &observer,
                              AccuracyReport &report);
} // namespace ranksweep::internal
