#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/discretization/grid.h>

namespace ranksweep::internal
{
/// Evaluates coefficients, and checks their values.
class Evaluator
{
public:
  Evaluator(const Grid &grid, const double time) : grid(grid), time(time) {}

  double value(const Field &field, const Position &x);

  /// The values at the given points of a cell. If they are all the same, it returns false and may
  /// write only the first.
  bool evaluate(const Field &field, int cell, const std::vector<Position> &unit_points,
                Vector &values);

  /// Runs the evaluations of `work`, then judges them on all ranks together.
  void run(const std::function<void()> &work);

  /// Rejects a field that is too small all over, unless it is on its way up or down in time.
  void check_size() const;

  const Grid &grid;
  const double time;

private:
  struct Sample {
    const Field *field = nullptr;
    Position x = {};
    double value = 0.;
  };

  double accept(const Field &field, const Position &x, double value);
  [[noreturn]] void reject(const Sample &sample, const std::string &fault,
                           const std::string &remedy) const;

  Sample lowest, highest;
  std::vector<Position> points;
};
} // namespace ranksweep::internal
