#pragma once

#include <ranksweep/internal/diagnostics/step_monitor.h>

namespace ranksweep::internal
{
/// Follows the errors of equal time steps in each group by itself, as a faint group hardly shows in
/// their sum. The means of the cells tell enough, and take little room. Everything is collective.
///
/// Only what is left of the errors at the end counts. The speeds span decades, so a step is rightly
/// far longer than the first swift changes of some groups.
class GroupStepErrors
{
public:
  /// It begins with these fluxes. The problem must outlive this.
  GroupStepErrors(const DiscreteProblem &problem, const GroupFluxes &fluxes);

  /// Takes in the next step. In the balances, what scatters into other groups counts as absorbed.
  void add(int number, const StepMonitor::Step &step, const GroupFluxes &fluxes,
           const std::vector<Balance> &balances);

  /// `noise` is what the iterations have left in each own cell.
  Warnings check(const Vector &noise) const;

private:
  struct Group {
    StepErrors errors;
    std::deque<Vector> earlier; ///< The cell means of the last fluxes, the newest first.
  };

  const DiscreteProblem &problem;
  std::vector<Group> groups;
};
} // namespace ranksweep::internal
