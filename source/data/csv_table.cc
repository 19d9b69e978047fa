#include <ranksweep/internal/data/table_formats.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/data/csv_rows.h>

#include <cmath>

namespace ranksweep::internal
{
namespace
{
/// Coordinates that differ by less than this share are one, as are 0.3 and 3 * 0.1.
constexpr double same_coordinate = 1e-14;

/// A row for each entry of a matrix.
CsvRows unfolded(const CsvRows &matrix)
{
  CsvRows rows;
  rows.n_columns = 3;
  for (std::size_t i = 0; i < matrix.lines.size(); ++i)
    for (std::size_t c = 1; c < matrix.n_columns; ++c) {
      const double *row = &matrix.numbers[i * matrix.n_columns];
      append(rows.numbers, {row[0], matrix.headings[c - 1], row[c]});
      rows.lines.push_back(matrix.lines[i]);
    }
  return rows;
}

std::vector<double> coordinates_in(const CsvRows &rows, const std::size_t column)
{
  std::vector<double> x(rows.lines.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = rows.numbers[i * rows.n_columns + column];
  std::sort(x.begin(), x.end());
  const auto is_same = [](const double a, const double b) {
    return b - a <= same_coordinate * std::abs(b);
  };
  x.erase(std::unique(x.begin(), x.end(), is_same), x.end());
  return x;
}

using Indices = std::array<int, max_table_arguments>;

std::string describe_point(const std::vector<std::vector<double>> &axes, const Indices &indices)
{
  std::vector<std::string> numbers(axes.size());
  for (std::size_t k = 0; k < axes.size(); ++k)
    numbers[k] = exact_text(axes[k][indices[k]]);
  return "(" + joined(numbers, ", ") + ")";
}
} // namespace

StoredGrid read_csv(const DataFile &file)
{
  CsvRows rows = read_csv_rows(file);
  if (!rows.headings.empty())
    rows = unfolded(rows);
  const int n = static_cast<int>(rows.n_columns) - 1, n_rows = length(rows.lines);
  if (n < 1 || n > max_table_arguments)
    file.fail(text("line ", rows.lines[0]),
              text("there are ", counted(n + 1, "column"), ". Give one for each of 1 to ",
                   max_table_arguments, " arguments, and then the value."));

  std::vector<std::vector<double>> axes(n);
  std::vector<std::pair<Indices, int>> points(n_rows); // With the number of the row.
  for (int k = 0; k < n; ++k) {
    const std::vector<double> &x = axes[k] = coordinates_in(rows, k);
    for (int i = 0; i < n_rows; ++i) {
      const auto after = std::upper_bound(x.begin(), x.end(), rows.numbers[i * rows.n_columns + k]);
      points[i].first[k] = static_cast<int>(after - x.begin()) - 1;
      points[i].second = i;
    }
  }
  std::sort(points.begin(), points.end());
  const auto line_of = [&](const int i) { return rows.lines[points[i].second]; };
  for (int i = 1; i < n_rows; ++i)
    if (points[i].first == points[i - 1].first)
      file.fail(text("line ", line_of(i)),
                text("the point ", describe_point(axes, points[i].first), " is repeated from line ",
                     line_of(i - 1), ". Remove one, or for a jump move it a little."));

  // In their order the rows must count through the grid, with the last argument fastest.
  Indices expected = {};
  for (int i = 0; expected[0] < length(axes[0]); ++i) {
    if (i == n_rows || points[i].first != expected)
      file.fail(text("near line ", line_of(std::min(i, n_rows - 1))),
                text("the point ", describe_point(axes, expected),
                     " is missing. Give a row for "
                     "each combination of the arguments, and then one value."));
    for (int k = n - 1; ++expected[k] == length(axes[k]) && k > 0; --k)
      expected[k] = 0;
  }

  std::vector<double> sizes(n);
  std::transform(axes.begin(), axes.end(), sizes.begin(), length<std::vector<double>>);
  StoredGrid grid = grid_of_shape(file, sizes, /*is_first_fastest=*/false);
  for (int k = 0; k < n; ++k)
    grid.axes[k].coordinates = std::move(axes[k]);
  for (int i = 0; i < n_rows; ++i) {
    grid.values.push_back(rows.numbers[points[i].second * rows.n_columns + n]);
    grid.lines.push_back(line_of(i));
  }
  return grid;
}
} // namespace ranksweep::internal
