#include <ranksweep/internal/acceleration/sparse_rows.h>

#include <Eigen/Core>
#include <deal.II/base/exceptions.h>
#include <limits>
#include <ranksweep/internal/base/threads.h>

namespace ranksweep::internal
{
namespace
{
constexpr int most = std::numeric_limits<std::uint16_t>::max();

/// If the rows `shift` after the given ones repeat those, all as far ahead, that many columns.
std::optional<int> common_shift(const SparseRows &matrix, const std::vector<int> &rows,
                                const std::optional<int> shift)
{
  if (!shift || rows.empty())
    return std::nullopt;
  const std::optional<int> first = matrix.shift_between(rows[0], rows[0] + *shift);
  const auto is_alike = [&](const int row) {
    return matrix.shift_between(row, row + *shift) == first;
  };
  return first && std::all_of(rows.begin(), rows.end(), is_alike) ? first : std::nullopt;
}
} // namespace

SparseRows::SparseRows(const int n_rows, const int n_columns)
  : height(n_rows), width(n_columns), ends(n_columns)
{
  rows.reserve(n_rows);
}

void SparseRows::append(const Row &row)
{
  AssertIndexRange(n_rows(), height);
  rows.push_back(row);
  if (n_rows() < height)
    return;
  ends = std::vector<std::size_t>();
  columns.shrink_to_fit();
  values.shrink_to_fit();
}

void SparseRows::append_copy(const int back, const int shift)
{
  Row row = rows[n_rows() - back];
  row.shift += shift;
  row.n_in_run = back == 1 && shift == 1 ? std::min<int>(row.n_in_run + 1, most) : 0;
  append(row);
}

void SparseRows::repeat_row(const int shift)
{
  append_copy(1, shift);
}

void SparseRows::end_row()
{
  const std::size_t n = columns.size() - open_start;
  AssertThrow(n <= std::size_t{most}, dealii::ExcMessage("A row of a sparse matrix is too long."));

  // The rows of an interpolation alternate between two patterns.
  for (int back = 1; back <= 2 && back <= n_rows() && n > 0; ++back) {
    const Row earlier = rows[n_rows() - back];
    bool repeats = earlier.n_entries == n;
    const int shift = repeats ? columns[open_start] - columns[earlier.start] : 0;
    for (std::size_t e = 0; repeats && e < n; ++e)
      repeats = columns[open_start + e] == columns[earlier.start + e] + shift &&
                values[open_start + e] == values[earlier.start + e];
    if (!repeats)
      continue;
    for (std::size_t e = open_start; e < columns.size(); ++e)
      ends[columns[e]] = 0;
    columns.resize(open_start);
    values.resize(open_start);
    return append_copy(back, shift - earlier.shift);
  }
  append({open_start, 0, static_cast<std::uint16_t>(n), 0});
  open_start = columns.size();
}

void SparseRows::multiply(const double *x, double *y, const double *base, const double factor) const
{
  // Rows of one run are taken together, in SIMD lanes.
  const auto multiply_rows = [&](const int first, const auto count) {
    using Rows = Eigen::Matrix<double, decltype(count)::value, 1>;
    Rows sums = Rows::Zero();
    for_each_entry(first, [&](const int column, const double value) {
      sums += value * Eigen::Map<const Rows>(x + column);
    });
    for (int i = 0; i < count; ++i)
      y[first + i] = (base ? base[first + i] : 0.) + factor * sums[i];
    return count();
  };
  constexpr int together = 8;
  parallel_ranges(n_rows(), [&](int row, const int end) {
    while (row < end)
      row += row + together <= end && rows[row + together - 1].n_in_run >= together - 1
               ? multiply_rows(row, std::integral_constant<int, together>())
               : multiply_rows(row, std::integral_constant<int, 1>());
  });
}

SparseRows SparseRows::transposed() const
{
  std::vector<std::size_t> next(n_columns() + 1);
  for (int row = 0; row < n_rows(); ++row)
    for_each_entry(row, [&](const int column, double /*value*/) { ++next[column + 1]; });
  std::partial_sum(next.begin(), next.end(), next.begin());

  std::vector<int> sorted_rows(next.back());
  std::vector<double> sorted_values(next.back());
  for (int row = 0; row < n_rows(); ++row)
    for_each_entry(row, [&](const int column, const double value) {
      sorted_rows[next[column]] = row;
      sorted_values[next[column]++] = value;
    });

  SparseRows result(n_columns(), n_rows());
  std::size_t e = 0;
  for (int column = 0; column < n_columns(); ++column) {
    for (; e < next[column]; ++e)
      result.add(sorted_rows[e], sorted_values[e]);
    result.end_row();
  }
  return result;
}

SparseRows triple_product(const SparseRows &r, const SparseRows &a, const SparseRows &p)
{
  AssertDimension(r.n_columns(), a.n_rows());
  AssertDimension(a.n_columns(), p.n_rows());
  SparseRows result(r.n_rows(), p.n_columns());
  std::vector<double> row_of_ra(a.n_columns());
  std::vector<int> filled, last_row(a.n_columns(), -1);
  std::vector<int> used; // The rows of a for the last computed row; `filled` are those of p.
  for (int row = 0, computed = 0, last_shift = 0; row < r.n_rows(); ++row) {
    // If all that it is made of repeats, so does the row.
    if (const std::optional<int> shift =
          common_shift(p, filled, common_shift(a, used, r.shift_between(computed, row)))) {
      result.repeat_row(*shift - last_shift);
      last_shift = *shift;
      continue;
    }
    computed = row;
    last_shift = 0;
    used.clear();
    filled.clear();
    r.for_each_entry(row, [&](const int i, const double left) {
      used.push_back(i);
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
