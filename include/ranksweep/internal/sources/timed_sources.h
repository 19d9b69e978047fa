#pragma once

#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/sources/watched_source.h>

namespace ranksweep::internal
{
/// One time step.
struct TimeStep {
  int number; ///< From 1.
  double from, to;
  double size;          ///< The same in steps that differ by round-off only.
  double ratio = 0.;    ///< Of its size to that of the step before; zero in a backward Euler step.
  bool is_part = false; ///< Of a fixed step that failed, whose number it has.

  /// The time derivative is now · y - last · yⁿ - earlier · yⁿ⁻¹.
  double now() const { return (1. + 2. * ratio) / (1. + ratio) / size; }
  double last() const { return history ? (*history)[0] : (1. + ratio) / size; }
  double earlier() const { return history ? (*history)[1] : -ratio * ratio / (1. + ratio) / size; }

  /// A step of an adjoint takes those two weights from the steps that follow it in time.
  std::optional<std::array<double, 2>> history = std::nullopt;
};

/// The sources and inflows of the time steps.
///
/// If all are smooth at the scale of the steps, a step takes their values at its end. Otherwise the
/// whole run uses their means m_n over the steps. Backward Euler takes m_n, and so adds Δt m_n
/// particles. BDF2 weighs the last two gains as 1.5 and -0.5, so it adds the same number if it
/// takes 1.5 m_n - 0.5 m_(n-1), which for a smooth source is the end value to second order. Steps
/// of unequal size have other weights, to the same end.
///
/// All answers depend on the problem only, not on earlier calls, and are the same on all ranks.
class TimedSources
{
public:
  /// Collective. The problem must outlive this.
  explicit TimedSources(const DiscreteProblem &problem);

  /// The times at which to evaluate the sources in a step, and their weights, which sum to 1.
  struct Rule {
    std::vector<double> times, weights;
  };

  /// The right-hand side of a step, as its formula needs it. Unless `used` is null, that receives
  /// the rule which gave it. Collective.
  GroupSources of_step(const TimeStep &step, Rule *used = nullptr);

  /// Whether a source jumps or has an unresolved pulse in a step or at its start.
  bool has_switch(double from, double to) const;

  /// The first time between two others at which a source or an opacity jumps. Collective.
  std::optional<double> first_jump(double from, double to) const;

  /// Whether all are nearly linear between two times. Collective.
  bool are_resolved(double from, double to) const;

  /// Names the sources whose means are only estimated.
  std::vector<std::string> warnings() const;

private:
  Rule rule(double from, double to);
  const GroupSources &mean(double from, double to);

  const DiscreteProblem &problem;
  std::vector<WatchedSource> watched;
  std::vector<SourceSurvey> surveys; ///< One for each watched source.
  bool uses_means = false;

  /// For each watched source, the last surveyed step that was cut. Many short steps may lie in it.
  std::vector<std::pair<int, StepCuts>> last_cuts;

  std::pair<double, double> times_of_last_mean = {0., 0.};
  GroupSources last_mean;
  Rule last_rule;
};
} // namespace ranksweep::internal
