#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/base/lists.h>

namespace ranksweep::internal
{
/// A sparse matrix on one rank, built row by row.
class SparseRows
{
public:
  SparseRows() = default;
  SparseRows(int n_columns, std::size_t n_expected_entries);

  /// Adds to an entry of the row under way.
  void add(const int column, const double value)
  {
    if (std::size_t &end = ends[column]; end > starts.back()) {
      values[end - 1] += value;
    } else {
      columns.push_back(column);
      values.push_back(value);
      end = columns.size();
    }
  }
  void end_row() { starts.push_back(columns.size()); }

  int n_rows() const { return length(starts) - 1; }
  int n_columns() const { return length(ends); }
  std::size_t n_entries() const { return values.size(); }

  /// Calls `use(column, value)` for the entries of a row.
  template <typename Use>
  void for_each_entry(const int row, const Use &use) const
  {
    for (std::size_t e = starts[row]; e < starts[row + 1]; ++e)
      use(columns[e], values[e]);
  }

  /// The product of a row with a vector.
  double dot(const int row, const double *x) const
  {
    double sum = 0.;
    for_each_entry(row, [&](const int column, const double value) { sum += value * x[column]; });
    return sum;
  }

  SparseRows transposed() const;

private:
  std::vector<std::size_t> starts = {0};
  std::vector<int> columns;
  std::vector<double> values;
  std::vector<std::size_t> ends; ///< For each column, the position just after its latest entry.
};

/// The matrix r a p.
SparseRows triple_product(const SparseRows &r, const SparseRows &a, const SparseRows &p);
} // namespace ranksweep::internal
