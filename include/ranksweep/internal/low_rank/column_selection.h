#pragma once

#include <ranksweep/internal/base/dense.h>

namespace ranksweep::internal
{
/// The matrix left · right.
struct Factors {
  /// Adds another matrix of the same size.
  void add(const Factors &other);

  Matrix left, right;
};

/// The pivots of a QR factorisation with column pivoting: at most `max_count`, and only those above
/// `tolerance`.
std::vector<int> select_columns(Matrix columns, int max_count, double tolerance);

/// Factors that reproduce each column of `a` to `tolerance`, or to round-off.
Factors compress(Matrix a, double tolerance);

/// `count` columns that lie far apart, beginning with the one farthest from the mean.
std::vector<int> spread_columns(const Matrix &points, int count);
} // namespace ranksweep::internal
