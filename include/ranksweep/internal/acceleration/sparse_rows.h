#pragma once

#include <cstdint>
#include <optional>
#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/base/lists.h>

namespace ranksweep::internal
{
/// A sparse matrix on one rank, built row by row. On a regular mesh most rows repeat one just
/// before them, some columns further on. They share its entries, so that a product reads little
/// memory.
class SparseRows
{
public:
  SparseRows() = default;

  /// Its last row completes it, and gives back the room that the building took.
  SparseRows(int n_rows, int n_columns);

  /// Adds to an entry of the row under way.
  void add(const int column, const double value)
  {
    if (std::size_t &end = ends[column]; end > open_start) {
      values[end - 1] += value;
    } else {
      columns.push_back(column);
      values.push_back(value);
      end = columns.size();
    }
  }

  void end_row();

  /// Appends a copy of the last row, `shift` columns further on.
  void repeat_row(int shift);

  /// The columns by which a row is ahead of another whose entries it shares, or nothing.
  std::optional<int> shift_between(const int from, const int to) const
  {
    if (to < 0 || to >= n_rows() || rows[from].start != rows[to].start ||
        rows[from].n_entries != rows[to].n_entries)
      return std::nullopt;
    return rows[to].shift - rows[from].shift;
  }

  int n_rows() const { return length(rows); }
  int n_columns() const { return width; }

  /// Calls `use(column, value)` for the entries of a row.
  template <typename Use>
  void for_each_entry(const int number, const Use &use) const
  {
    const Row row = rows[number];
    for (std::size_t e = row.start; e < row.start + row.n_entries; ++e)
      use(columns[e] + row.shift, values[e]);
  }

  /// y = base + factor · A x, on all threads. `base` may be null for zero, or y.
  void multiply(const double *x, double *y, const double *base = nullptr, double factor = 1.) const;

  SparseRows transposed() const;

private:
  struct Row {
    std::size_t start;
    int shift; ///< Of the columns.
    std::uint16_t n_entries;
    std::uint16_t n_in_run; ///< The rows just before that each repeat the last, one column on.
  };

  void append_copy(int back, int shift);
  void append(const Row &row);

  int height = 0, width = 0;
  std::vector<Row> rows;
  std::vector<int> columns;
  std::vector<double> values;
  std::size_t open_start = 0;    ///< Of the row under way.
  std::vector<std::size_t> ends; ///< For each column, the position just after its latest entry.
};

/// The matrix r a p.
SparseRows triple_product(const SparseRows &r, const SparseRows &a, const SparseRows &p);
} // namespace ranksweep::internal
