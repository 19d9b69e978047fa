#pragma once

#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
/// The sum of weight · p_i p_j over the points of a rule in a cell, for all i and the first few j.
/// A cut cell may have a million points, so they are gathered into matrix products.
class ProductSum
{
public:
  ProductSum(const Space &space, int cell, int n_columns);

  /// The weight is that on the unit cube, without the density of a ring.
  void add(const Position &unit, double weight);

  Matrix total();

private:
  void add_waiting();

  const Space &space;
  const int cell;
  Matrix sum, bases, weighted;
  Vector weights, basis;
  int n_waiting = 0;
};
} // namespace ranksweep::internal
