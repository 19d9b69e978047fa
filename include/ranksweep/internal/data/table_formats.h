#pragma once

#include <ranksweep/internal/data/data_file.h>
#include <ranksweep/internal/problem/table.h>

namespace ranksweep::internal
{
/// As many as 512³ voxels. Each rank holds them all.
constexpr std::ptrdiff_t max_table_values = std::ptrdiff_t{1} << 27;

/// What a file holds for a table. Its axes have no coordinates if the file gives none.
struct StoredGrid : GridData {
  std::vector<int> lines = {}; ///< Of each value, if the file has a line for it.

  std::size_t n_values() const;

  /// Reads them all from a binary array, and fails if that has another size.
  void read_values(const DataFile &file, std::string_view bytes, const NumberType &type);

  /// Where a value is in the file.
  std::string place(std::ptrdiff_t number) const;
};

/// Axes of the given sizes, of which the first or the last varies fastest. It fails unless they
/// suit a table.
StoredGrid grid_of_shape(const DataFile &file, const std::vector<double> &sizes,
                         bool is_first_fastest);

/// The one of `names` that is `wanted`, or the only one if none is wanted.
std::string choose_array(const DataFile &file, const std::vector<std::string> &names,
                         const std::string &wanted);

/// Text with a column for each argument and then the value, or a matrix with its coordinates in
/// the first row and column.
StoredGrid read_csv(const DataFile &file);

/// NumPy's format, versions 1 to 3.
StoredGrid read_npy(const DataFile &file);

/// VTK's XML image, with values on its points or in its cells. Flat axes are left out.
StoredGrid read_vti(const DataFile &file, const std::string &name);

/// A dataset, whose dimension scales are the coordinates.
StoredGrid read_hdf5(const DataFile &file, const std::string &name);

/// Any of these, by what the file begins with.
StoredGrid read_grid(const DataFile &file, const std::string &name);

/// Fails unless the coordinates and the values suit the interpolation.
void check_grid(const DataFile &file, const StoredGrid &grid, Interpolation interpolation);
} // namespace ranksweep::internal
