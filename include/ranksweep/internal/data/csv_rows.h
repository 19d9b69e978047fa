#pragma once

#include <ranksweep/internal/data/data_file.h>

namespace ranksweep::internal
{
/// The numbers of a text in columns, without its titles and comments.
struct CsvRows {
  std::size_t n_columns = 0;
  std::vector<double> numbers; ///< Row after row.
  std::vector<int> lines;      ///< Of each row.
  /// Of the columns after the first, if the line above the rows has numbers for them.
  std::vector<double> headings;
};

/// Columns are parted by semicolons, commas, or tabs and spaces. Numbers may be in quotes, and have
/// decimal commas if they cannot be taken for separators.
CsvRows read_csv_rows(const DataFile &file);
} // namespace ranksweep::internal
