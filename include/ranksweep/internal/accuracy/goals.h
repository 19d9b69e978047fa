#pragma once

#include <ranksweep/internal/drivers/error_estimate.h>
#include <ranksweep/internal/drivers/trial.h>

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

/// The results that are to be accurate: every probe, named tally and k. Without any of those, the
/// mean fluxes of the regions count.
class Goals
{
public:
  Goals(const RefinementLoop &loop, const ErrorEstimate &estimate);

  /// Sets the weights of a trial's results. Each counts as its error, so that the work goes to
  /// those that need it.
  void weigh(Trial &trial) const;

  AccuracyCycle cycle;
  bool is_probe_worst = false;

private:
  struct Goal {
    std::optional<int> position; ///< In Tallies::all(). Nothing for k.
    double size, bar;
  };

  std::vector<Goal> goals;
};
} // namespace ranksweep::internal
