#include <ranksweep/internal/data/table_formats.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>

#include <cmath>

namespace ranksweep::internal
{
std::size_t StoredGrid::n_values() const
{
  std::size_t count = 1;
  for (const Axis &axis : axes)
    count *= axis.size;
  return count;
}

void StoredGrid::read_values(const DataFile &file, const std::string_view bytes,
                             const NumberType &type)
{
  if (const std::size_t needed = n_values() * type.size; bytes.size() != needed)
    file.fail(text("byte ", file.bytes.size()),
              text("the array has ", bytes.size(), " bytes, but its ", n_values(), " values need ",
                   needed, ". The file is cut short or damaged."));
  values.resize(n_values());
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = type.read(&bytes[i * type.size]);
}

std::string StoredGrid::place(const std::ptrdiff_t number) const
{
  if (!lines.empty())
    return text("line ", lines[number]);
  std::vector<std::string> indices;
  indices.reserve(axes.size());
  for (const Axis &axis : axes)
    indices.push_back(text(number / axis.stride % axis.size));
  return "index [" + joined(indices, ", ") + "]";
}

StoredGrid grid_of_shape(const DataFile &file, const std::vector<double> &sizes,
                         const bool is_first_fastest)
{
  const int n = length(sizes);
  if (n < 1 || n > max_table_arguments)
    file.fail("",
              text("the array has ", n, " axes. Give one with 1 to ", max_table_arguments, "."));
  StoredGrid grid{{std::vector<GridData::Axis>(n), {}}};
  std::ptrdiff_t count = 1;
  for (int i = 0; i < n; ++i) {
    const int k = is_first_fastest ? i : n - 1 - i;
    if (!(sizes[k] >= 1. && sizes[k] * count <= max_table_values))
      file.fail("", text("the array is empty, or too large. Give from 1 to ", max_table_values,
                         " values."));
    grid.axes[k] = {static_cast<std::ptrdiff_t>(sizes[k]), count};
    count *= grid.axes[k].size;
  }
  return grid;
}

std::string choose_array(const DataFile &file, const std::vector<std::string> &names,
                         const std::string &wanted)
{
  if (names.empty())
    file.fail("", "there is no array in it.");
  if (wanted.empty() ? names.size() == 1 : std::count(names.begin(), names.end(), wanted) > 0)
    return wanted.empty() ? names[0] : wanted;
  throw InputError(
    "Name in file",
    text(file.path,
         wanted.empty() ? " holds several arrays. " : " has no array " + in_quotes(wanted) + ". ",
         "Set Name in file to one of: ", listed(names), "."));
}

StoredGrid read_grid(const DataFile &file, const std::string &name)
{
  if (file.begins_with("\x89HDF") || file.extension() == ".h5")
    return read_hdf5(file, name);
  if (file.extension() == ".vti" ||
      file.bytes.substr(0, 1000).find("<VTKFile") != std::string::npos)
    return read_vti(file, name);
  for (const auto &[mark, format] :
       {std::pair("PK\3\4", "a workbook or a zip archive, such as .xlsx, .ods or .npz"),
        {"\xd0\xcf\x11\xe0", "an Excel workbook"},
        {"\x1f\x8b", "compressed by gzip"},
        {"CDF\1", "classic netCDF"},
        {"CDF\2", "classic netCDF"},
        {"MATLAB", "a MATLAB file"},
        {"# vtk", "in VTK's legacy format"}})
    if (file.begins_with(mark))
      file.fail("", text("this file is ", format,
                         ", which cannot be read. Save the table as CSV, .npy, HDF5 or .vti."));
  if (!name.empty())
    throw InputError("Name in file", file.path + " holds one table, with no name. Remove this.");
  return file.begins_with("\x93NUMPY") || file.extension() == ".npy" ? read_npy(file)
                                                                     : read_csv(file);
}

void check_grid(const DataFile &file, const StoredGrid &grid, const Interpolation interpolation)
{
  constexpr double largest = 1e300; // Differences of two numbers must be finite.
  const auto check = [&](const double number, const std::string &subject, const auto &place) {
    if (!(std::abs(number) <= largest))
      file.fail(place(), text(subject, " is ", number, ". Give a finite number."));
    if (interpolation == Interpolation::logarithmic && !(number > 0.))
      file.fail(place(), text(subject, " is ", number,
                              ", which has no logarithm. Give a positive "
                              "number, or set Interpolation = linear."));
  };
  for (int k = 0; k < length(grid.axes); ++k) {
    const auto &[size, stride, x] = grid.axes[k];
    const std::string subject = text("argument ", k + 1);
    for (std::ptrdiff_t i = 0; i < length(x); ++i) {
      const auto place = [&, stride = stride] {
        return grid.lines.empty() ? text("coordinate ", i + 1) : grid.place(i * stride);
      };
      check(x[i], subject, place);
      if (i > 0 && !((x[i] - x[i - 1]) * (x.back() > x[0] ? 1. : -1.) > 1. / largest))
        file.fail(place(), text(subject, " goes from ", x[i - 1], " to ", x[i],
                                ". Give coordinates that all rise or all fall."));
    }
  }
  const std::string subject = "the value";
  for (std::ptrdiff_t i = 0; i < length(grid.values); ++i)
    check(grid.values[i], subject, [&] { return grid.place(i); });
}
} // namespace ranksweep::internal
