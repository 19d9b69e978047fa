#include <ranksweep/internal/data/table_formats.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>

namespace ranksweep::internal
{
namespace
{
/// The header is a Python dictionary. This is what follows one of its keys, up to a mark.
std::string value_in_header(const DataFile &file, const std::string &header, const std::string &key,
                            const char end)
{
  const std::size_t start = header.find(':', header.find("'" + key + "'"));
  if (start == std::string::npos)
    file.fail("the header", "there is no " + key + ". Save the array again, with numpy.save.");
  return trimmed(header.substr(start + 1, header.find(end, start) - start - 1));
}

/// A description such as '<f8' has the byte order, the kind and the size.
NumberType type_described(const DataFile &file, const std::string &description)
{
  const std::string kinds = "fiub";
  if (description.size() == 5 && kinds.find(description[2]) != std::string::npos)
    if (const NumberType type{description[2] == 'f'   ? NumberType::real
                              : description[2] == 'i' ? NumberType::integer
                                                      : NumberType::natural,
                              static_cast<std::size_t>(description[3] - '0'),
                              description[1] == '>'};
        type.is_readable())
      return type;
  file.fail("the header", "the type " + in_quotes(description) +
                            " cannot be read. Save the array with astype(float).");
}
} // namespace

StoredGrid read_npy(const DataFile &file)
{
  const std::string_view bytes = file.bytes;
  constexpr std::size_t after_version = 8, shortest = 12;
  if (!file.begins_with("\x93NUMPY") || bytes.size() < shortest || bytes[6] < 1 || bytes[6] > 3)
    file.fail("the header", "this is not version 1, 2 or 3 of NumPy's format, or it is cut short.");
  const NumberType size_type{NumberType::natural, bytes[6] == 1 ? 2U : 4U};
  const std::size_t start = after_version + size_type.size,
                    end = start + static_cast<std::size_t>(size_type.read(&bytes[after_version]));
  if (end > bytes.size())
    file.fail("the header", "the file is cut short.");

  const std::string header(bytes.substr(start, end - start));
  const NumberType type = type_described(file, value_in_header(file, header, "descr", ','));
  std::string shape = value_in_header(file, header, "shape", ')');
  replace_all(shape, "(", "");
  std::vector<double> sizes;
  for (const std::string &size : split(shape, ','))
    if (!size.empty())
      sizes.push_back(number_in(size).value_or(0.));
  StoredGrid grid = grid_of_shape(
    file, sizes, value_in_header(file, header, "fortran_order", ',').rfind("True", 0) == 0);
  grid.read_values(file, bytes.substr(end), type);
  return grid;
}
} // namespace ranksweep::internal
