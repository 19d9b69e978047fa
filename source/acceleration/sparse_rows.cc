#include <ranksweep/internal/acceleration/sparse_rows.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
SparseRows::SparseRows(const int n_columns, const std::size_t n_expected_entries) : ends(n_columns)
{
  columns.reserve(n_expected_entries);
  values.reserve(n_expected_entries);
}

SparseRows SparseRows::transposed() const
{
  SparseRows result(n_rows(), 0);
  result.starts.assign(n_columns() + 1, 0);
  for (const int column : columns)
    ++result.starts[column + 1];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());

  result.columns.resize(n_entries());
  result.values.resize(n_entries());
  std::vector<std::size_t> next = result.starts;
  for (int row = 0; row < n_rows(); ++row)
    for_each_entry(row, [&](const int column, const double value) {
      result.columns[next[column]] = row;
      result.values[next[column]++] = value;
    });
  return result;
}

SparseRows triple_product(const SparseRows &r, const SparseRows &a, const SparseRows &p)
{
  AssertDimension(r.n_columns(), a.n_rows());
  AssertDimension(a.n_columns(), p.n_rows());
  SparseRows result(p.n_columns(), (a.n_entries() / std::max(1, a.n_rows()) + 1) * r.n_rows());
  std::vector<double> row_of_ra(a.n_columns());
  std::vector<int> filled, last_row(a.n_columns(), -1);
  for (int row = 0; row < r.n_rows(); ++row) {
    filled.clear();
    r.for_each_entry(row, [&](const int i, const double left) {
      a.for_each_entry(i, [&](const int j, const double middle) {
        if (std::exchange(last_row[j], row) != row)
          filled.push_back(j);
        row_of_ra[j] += left * middle;
      });
    });
    for (const int j : filled) {
      const double left = std::exchange(row_of_ra[j], 0.);
      p.for_each_entry(j, [&](const int k, const double right) { result.add(k, left * right); });
    }
    result.end_row();
  }
  return result;
}
} // namespace ranksweep::internal
