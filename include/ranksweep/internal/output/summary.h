#pragma once

#include <ranksweep/internal/accuracy/accuracy_search.h>
#include <ranksweep/internal/drivers/comparison.h>
#include <ranksweep/internal/drivers/error_estimate.h>
#include <ranksweep/internal/drivers/refinement_loop.h>
#include <ranksweep/internal/importance/importance.h>
#include <ranksweep/internal/output/files.h>
#include <ranksweep/internal/problem/case.h>

namespace ranksweep::internal
{
/// What summary.json tells of a run beside its solution.
struct RunFacts {
  /// Whether the run has ended, with every solve converged.
  bool is_complete(const Statistics &statistics) const
  {
    return statistics.converged && !interrupted && (!importance || importance->converged);
  }

  std::vector<Cycle> cycles;
  std::optional<Comparison> comparison;
  std::optional<ErrorEstimate> error_estimate;
  std::optional<AccuracyReport> accuracy;
  std::optional<Importance> importance;
  std::vector<std::string> warnings;
  std::pair<double, double> flux_range;
  int resumed_from_step = 0;
  bool interrupted = false;
  Seconds seconds;
  double total_seconds = 0.;
};

/// Computes the tallies and writes summary.json. Collective.
void write_summary(const DiscreteProblem &problem, const OutputSettings &settings,
                   const State &state, const RunFacts &facts, const Path &path);
} // namespace ranksweep::internal
