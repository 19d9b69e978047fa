#include <ranksweep/internal/data/csv_rows.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/base/words.h>

#include <set>
#include <utility>

namespace ranksweep::internal
{
namespace
{
using Cells = std::vector<std::string>;

/// A # begins a comment, but not in what a spreadsheet writes for an error, such as #N/A or #REF!.
std::string_view without_comment(const std::string_view line)
{
  const std::size_t mark = line.find('#');
  if (mark == std::string_view::npos)
    return line;
  for (const std::string_view error :
       {"#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"})
    if (line.substr(mark, error.size()) == error)
      return line;
  return line.substr(0, mark);
}

/// Without quotes, and without the empty cells that pad a row at its end.
Cells cells_of(const std::string_view line, const char separator)
{
  Cells cells(1);
  bool is_quoted = false;
  for (const char c : line)
    if (c == '"')
      is_quoted = !is_quoted;
    else if (c == separator && !is_quoted && !(c == ' ' && cells.back().empty()))
      cells.emplace_back();
    else if (c != ' ' || !cells.back().empty())
      cells.back() += c;
  for (std::string &cell : cells)
    cell.erase(cell.find_last_not_of(' ') + 1);
  while (!cells.empty() && cells.back().empty())
    cells.pop_back();
  return cells;
}

/// It also takes a decimal comma, a typeset minus, and Fortran's D for the exponent.
std::optional<double> number_in_cell(const std::string &cell)
{
  if (const std::optional<double> plain = number_in(cell))
    return plain;
  std::string word = cell;
  std::replace(word.begin(), word.end(), ',', '.');
  std::replace_if(
    word.begin(), word.end(), [](const char c) { return c == 'D' || c == 'd'; }, 'e');
  const std::optional<double> number = number_in(word);
  return number ? number : number_in(plain_symbols(word));
}

bool is_number(const std::string &cell)
{
  return number_in_cell(cell).has_value();
}

/// The cells at the left of a row that a spreadsheet has left empty.
std::size_t margin_of(const Cells &cells)
{
  return std::find_if(cells.begin(), cells.end(), [](const auto &cell) { return !cell.empty(); }) -
         cells.begin();
}

class CsvReader
{
public:
  explicit CsvReader(const DataFile &file) : file(file)
  {
    const std::string content = file.as_text(
      "this is not text, or it is cut short. Save the table as CSV, .npy, HDF5 or .vti.");
    for (Lines reader(content); reader.advance();)
      if (const std::string_view line = without_comment(reader.line);
          line.find_first_not_of(" ,;\"") != std::string_view::npos)
        lines.emplace_back(reader.number, line);

    std::size_t first = 0;
    while (first < lines.size() && !finds_separator(first))
      ++first;
    if (first == lines.size())
      file.fail(lines.empty() ? "" : text("line ", lines.back().first),
                "up to its end the file has no row of numbers alone. Give a column for each "
                "argument and then the value, and none of text.");
    if (lacks_corner(first)) {
      for (const std::string &cell : cells_at(first, 0))
        if (!cell.empty())
          rows.headings.push_back(read_number(cell, first));
      ++first;
    }
    margin = std::min(margin_of(cells_at(first, 0)), margin_of(cells_at(lines.size() - 1, 0)));
    rows.n_columns = cells_at(first, margin).size();
    if (first > 0 && rows.headings.empty())
      read_header(first - 1);
    for (std::size_t i = 0; i + 1 < first; ++i) // A row with a note beside it is no title.
      if (const Cells cells = cells_at(i, margin);
          cells.size() > 1 && is_number(cells[0]) && is_number(cells[1]))
        read_row(i);
    for (std::size_t i = first; i < lines.size(); ++i)
      read_row(i);
    if (has_commas && !has_sure_comma && separator != ';')
      fail(first_with_comma,
           "each comma in a number has three digits after it, so it may stand between thousands. "
           "Leave such commas out, or part the columns by semicolons.");
  }

  CsvRows rows;

private:
  [[noreturn]] void fail(const std::size_t i, const std::string &reason) const
  {
    file.fail(text("line ", lines[i].first), reason);
  }

  Cells cells_at(const std::size_t i, const std::size_t n_skipped) const
  {
    Cells cells = cells_of(lines[i].second, separator);
    cells.erase(cells.begin(), cells.begin() + std::min<int>(n_skipped, length(cells)));
    return cells;
  }

  /// Whether some separator makes a line a row of numbers.
  bool finds_separator(const std::size_t i)
  {
    for (const char candidate : {';', ',', ' '}) {
      separator = candidate;
      const Cells cells = cells_at(i, margin_of(cells_at(i, 0)));
      if (cells.size() > 1 && std::all_of(cells.begin(), cells.end(), is_number))
        return true;
    }
    return false;
  }

  /// Whether a line has the headings of a matrix whose corner is empty.
  bool lacks_corner(const std::size_t i) const
  {
    const auto count = [&](const std::size_t at) {
      return cells_at(at, margin_of(cells_at(at, 0))).size();
    };
    return i + 1 < lines.size() && count(i + 1) == count(i) + 1 && !repeats_first_column(i + 1) &&
           (separator == ' ' ? lines[i].second[0] == ' '
                             : margin_of(cells_at(i, 0)) > margin_of(cells_at(i + 1, 0)));
  }

  /// The line above the rows may be a title, the names of the columns, or the headings of a matrix.
  /// But it may also be the first row, with a fault.
  void read_header(const std::size_t i)
  {
    const Cells cells = cells_at(i, margin);
    const int n_cells = length(cells), n_columns = static_cast<int>(rows.n_columns);
    const auto n_numbers = std::count_if(cells.begin(), cells.end(), is_number);
    const auto after_words = std::find_if(cells.begin(), cells.end(), is_number);
    if (n_numbers == 0) { // Pandas and R number the rows, in a column without a name.
      if (n_columns > 2 &&
          (n_cells == n_columns ? cells[0].empty()
                                : n_cells + 1 == n_columns && counts_rows(i + 1))) {
        ++margin;
        --rows.n_columns;
      }
    } else if (n_columns > 2 && n_numbers + 1 == n_columns &&
               cells.end() - after_words == n_numbers && !repeats_first_column(i + 1) &&
               n_cells > n_numbers) {
      for (auto cell = after_words; cell != cells.end(); ++cell)
        rows.headings.push_back(read_number(*cell, i));
    } else if ((after_words == cells.begin() && (n_cells == 1 || is_number(cells[1]))) ||
               (n_cells == n_columns && 2 * n_numbers >= n_cells &&
                cells[0].find(' ') == std::string::npos)) {
      read_row(i);
    }
  }

  /// Whether the first column counts the rows, from 0 or 1.
  bool counts_rows(const std::size_t first) const
  {
    const std::size_t start = cells_at(first, margin)[0] == "0" ? 0 : 1;
    for (std::size_t i = first; i < lines.size(); ++i)
      if (const Cells cells = cells_at(i, margin);
          cells.empty() || cells[0] != text(start + i - first))
        return false;
    return true;
  }

  /// In columns it does so, if there are several arguments; in a matrix it does not.
  bool repeats_first_column(const std::size_t first) const
  {
    std::set<std::string> seen;
    for (std::size_t i = first; i < lines.size(); ++i)
      if (const Cells cells = cells_at(i, 0);
          !seen.insert(cells.empty() ? "" : cells[margin_of(cells)]).second)
        return true;
    return false;
  }

  void read_row(const std::size_t i)
  {
    const Cells cells = cells_at(i, margin);
    for (const std::string &cell : cells)
      rows.numbers.push_back(read_number(cell, i));
    if (cells.size() != rows.n_columns)
      fail(i, text("this row has ", counted(length(cells), "number"), ", but the first has ",
                   rows.n_columns,
                   i + 1 == lines.size() ? ". The file may be cut short."
                                         : ". Give as many in each."));
    rows.lines.push_back(lines[i].first);
  }

  double read_number(const std::string &cell, const std::size_t i)
  {
    const std::optional<double> number = number_in_cell(cell);
    if (!number)
      fail(i, (cell.empty() ? "a cell is empty" : in_quotes(cell) + " is not a finite number") +
                ". Give a number, or begin a line of text with #.");
    if (const std::size_t comma = cell.find(','); comma != std::string::npos) {
      const std::size_t start = cell.find_first_of("0123456789,");
      has_sure_comma = has_sure_comma || cell.size() != comma + 4 || cell[start] == '0' ||
                       comma == start || comma > start + 3;
      first_with_comma = std::exchange(has_commas, true) ? first_with_comma : i;
    }
    has_points = has_points || cell.find('.') != std::string::npos;
    if (has_commas && has_points)
      fail(i, "up to " + in_quotes(cell) +
                ", some numbers have a point and others a comma. Use "
                "one of the two for decimals, and neither between thousands.");
    return *number;
  }

  const DataFile &file;
  std::vector<std::pair<int, std::string_view>> lines; ///< Those with content, and their numbers.
  char separator = ',';
  std::size_t margin = 0; ///< The columns that are not the table's.
  bool has_commas = false, has_points = false;
  bool has_sure_comma = false; ///< One that cannot stand between thousands.
  std::size_t first_with_comma = 0;
};
} // namespace

CsvRows read_csv_rows(const DataFile &file)
{
  return std::move(CsvReader(file).rows);
}
} // namespace ranksweep::internal
