#pragma once

#include <ranksweep/internal/discretization/discrete_problem.h>
#include <ranksweep/internal/discretization/watched_source.h>

namespace ranksweep::internal
{
/// The sources and inflows of the time steps.
///
/// If all are smooth at the scale of the steps, a step takes their values at its end. Otherwise the
/// whole run uses their means m_n over the steps. Backward Euler takes m_n, and so adds Δt m_n
/// particles. BDF2 weighs the last two gains as 1.5 and -0.5, so it adds the same number if it
/// takes 1.5 m_n - 0.5 m_(n-1), which for a smooth source is the end value to second order.
///
/// All answers depend on the problem only, not on earlier calls, and are the same on all ranks.
class TimedSources
{
public:
  /// Collective. The problem must outlive this.
  explicit TimedSources(const DiscreteProblem &problem);

  /// The right-hand side of step 1, 2, ..., as the formula of that step needs it. Collective.
  GroupSources of_step(int step);

  /// Whether the step must be a backward Euler step.
  bool is_first_order(int step) const;

  /// Whether a source jumps or has an unresolved pulse in this step or at its start.
  bool has_switch(int step) const;

  /// Names the sources whose means are only estimated.
  std::vector<std::string> warnings() const;

private:
  /// The times at which to evaluate the sources in a step, and their weights, which sum to 1.
  struct Rule {
    std::vector<double> times, weights;
  };
  Rule rule(int step) const;
  const GroupSources &mean(int step);

  const DiscreteProblem &problem;
  std::vector<WatchedSource> watched;
  std::vector<SourceSurvey> surveys; ///< One for each watched source.
  bool uses_means = false;

  int step_of_last_mean = 0;
  GroupSources last_mean;
};
} // namespace ranksweep::internal
