#pragma once

#include <ranksweep/internal/drivers/error_estimate.h>

namespace ranksweep::internal
{
/// Checks the error bars of each cycle against what refining has really changed.
///
/// A bar is the difference of two solves, which may agree by chance, or miss the same thin layer.
/// The change from one cycle to the next shows the earlier one's true error. The later one is taken
/// to have as much less as its bar is smaller.
class BarHistory
{
public:
  /// Widens the bars of a new cycle, which has solved that problem.
  void widen(ErrorEstimate &estimate, const DiscreteProblem &problem);

  /// The next cycle finds its results in another way.
  void forget() { found = least = {}; }

  /// Whether the bars of the mesh, and those of the directions, have been checked at all.
  std::array<bool, 2> is_checked = {};

private:
  std::array<double, 2> sizes = {};   ///< The last cycle's unknowns and directions.
  std::vector<ErrorBar> found, least; ///< Its own bars, and what they were raised to.
};
} // namespace ranksweep::internal
