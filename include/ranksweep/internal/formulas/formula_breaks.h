#pragma once

#include <ranksweep/internal/formulas/formula.h>

namespace ranksweep::internal
{
/// Finds the values of one variable at which the tables of a formula have a jump or a kink. It is
/// far quicker than outlines, but an argument such as E / T must be monotone in that variable.
class BreakFinder
{
public:
  BreakFinder(const Formula &formula, int axis);

  /// Whether any table is called with the variable.
  bool has_work() const { return !calls.empty(); }

  /// Appends those between two values, in any order, for given values of the other variables.
  void add(Variables variables, double from, double to, std::vector<double> &breaks) const;

private:
  struct Call {
    const Table *table;
    int position;
    Formula argument;
  };

  int axis;
  std::vector<Call> calls;
};
} // namespace ranksweep::internal
