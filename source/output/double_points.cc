#include <ranksweep/internal/output/double_points.h>

#include <deal.II/base/utilities.h>

#include <zlib.h>

namespace ranksweep::internal
{
namespace
{
using Bytes = std::vector<unsigned char>;

/// Three coordinates a point, in deal.II's order: cell by cell, with x running fastest.
std::vector<double> patch_points(const Grid &grid, const int dim, const int n_subdivisions)
{
  const int n = n_subdivisions + 1, n_points = n * (dim > 1 ? n : 1) * (dim > 2 ? n : 1);
  std::vector<double> points(std::size_t{3} * n_points * grid.n_cells());
  double *point = points.data();
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int q = 0; q < n_points; ++q, point += 3)
      for (int d = 0, rest = q; d < dim; ++d, rest /= n) {
        const double t = 1. * (rest % n) / n_subdivisions;
        point[d] =
          (1. - t) * grid.face_coordinate(cell, 2 * d) + t * grid.face_coordinate(cell, 2 * d + 1);
      }
  return points;
}

/// VTK's inline format: a table of block sizes and then the zlib blocks, each part in base64.
template <typename Size>
std::string encoded(const std::vector<double> &values)
{
  constexpr std::size_t block = std::size_t{1} << 20;
  const std::size_t n_bytes = values.size() * sizeof(double);
  const auto *bytes = reinterpret_cast<const unsigned char *>(values.data());

  std::vector<Size> table = {Size((n_bytes + block - 1) / block), Size(block),
                             Size(n_bytes % block)};
  Bytes packed;
  for (std::size_t first = 0; first < n_bytes; first += block) {
    const std::size_t count = std::min(block, n_bytes - first), start = packed.size();
    uLongf size = compressBound(count);
    packed.resize(start + size);
    if (compress2(&packed[start], &size, bytes + first, count, Z_BEST_SPEED) != Z_OK)
      throw std::bad_alloc();
    packed.resize(start + size);
    table.push_back(Size(size));
  }
  const auto *table_bytes = reinterpret_cast<const unsigned char *>(table.data());
  return dealii::Utilities::encode_base64(
           Bytes(table_bytes, table_bytes + table.size() * sizeof(Size))) +
         dealii::Utilities::encode_base64(packed);
}

void replace_content(std::string &xml, const std::string &element, const std::string &content)
{
  const std::string opening = '<' + element + '>';
  const std::size_t begin = xml.find(opening), end = xml.find("</" + element + '>', begin);
  if (end == std::string::npos)
    throw std::runtime_error("deal.II wrote a VTU file without " + opening + ".");
  xml.replace(begin + opening.size(), end - begin - opening.size(), content);
}
} // namespace

bool needs_double_points(const Grid &grid, const int dim)
{
  using Single = std::numeric_limits<float>;
  bool is_needed = false;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int face = 0; face < 2 * dim; ++face) {
      const double distance = std::abs(grid.face_coordinate(cell, face));
      const double spacing = std::max<double>(Single::epsilon() * distance, Single::min());
      if (distance > Single::max() || spacing > 1e-3 * grid.width(cell, face / 2))
        is_needed = true;
    }
  return grid.communicator.any(is_needed);
}

void set_double_points(const Grid &grid, const int dim, const int n_subdivisions, std::string &vtu)
{
  const std::vector<double> points = patch_points(grid, dim, n_subdivisions);
  const bool has_long_sizes = vtu.find("header_type=\"UInt64\"") != std::string::npos;
  replace_content(
    vtu, "Points",
    "\n    <DataArray type=\"Float64\" NumberOfComponents=\"3\" format=\"binary\">\n" +
      (has_long_sizes ? encoded<std::uint64_t>(points) : encoded<std::uint32_t>(points)) +
      "\n    </DataArray>\n  ");
}

void declare_double_points(std::string &pvtu)
{
  replace_content(pvtu, "PPoints",
                  "\n      <PDataArray type=\"Float64\" NumberOfComponents=\"3\"/>\n    ");
}
} // namespace ranksweep::internal
