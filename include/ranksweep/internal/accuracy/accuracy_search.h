#pragma once

#include <ranksweep/internal/accuracy/goals.h>
#include <ranksweep/internal/accuracy/held_reports.h>

namespace ranksweep::internal
{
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

/// Refines the mesh, the degree and the directions of a steady problem until the error bars of each
/// of its Goals add up to no more than the accuracy. If something stops it, it warns and returns
/// its last solution, which is the finest. Collective.
///
/// A cycle solves three times: as the result will be, with one degree less, and with that degree
/// but more directions. The differences give the bars. The adjoint then tells where to refine.
BarredSolution reach_accuracy(const Case &settings, const RunOptions &options,
                              const Communicator &communicator, Observer &observer,
                              AccuracyReport &report);
} // namespace ranksweep::internal
