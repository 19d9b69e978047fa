#include <ranksweep/internal/data/table_formats.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>

#include <boost/beast/core/detail/base64.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <zlib.h>

#include <cmath>

namespace ranksweep::internal
{
namespace
{
using Element = boost::property_tree::ptree;

/// The XML parser calls itself for each level, so a file with very many tags must not reach it.
constexpr int most_tags = 4000;

std::string attribute(const Element &element, const std::string &name, const char *fallback = "")
{
  return element.get("<xmlattr>." + name, fallback);
}

/// VTK encodes the header of an array and its data apart, so padding may stand in the middle.
std::string from_base64(const std::string_view code)
{
  std::string bytes, group;
  for (const char c : code.substr(0, code.find('<'))) {
    if (c > ' ')
      group += c;
    if (std::array<char, 3> three; group.size() == 4) {
      bytes.append(three.data(),
                   boost::beast::detail::base64::decode(three.data(), group.data(), 4).first);
      group.clear();
    }
  }
  return bytes;
}

class VtiReader
{
public:
  explicit VtiReader(const DataFile &file) : file(file)
  {
    // Appended data need not be text, so the XML ends before them.
    const std::size_t tag = file.bytes.find("<AppendedData"), mark = file.bytes.find('_', tag);
    std::string xml = file.bytes.substr(0, mark);
    if (mark != std::string::npos) {
      xml += "</AppendedData></VTKFile>";
      appended = std::string_view(file.bytes).substr(mark + 1);
    }
    if (std::count(xml.begin(), xml.end(), '<') > most_tags)
      file.fail("", text("it has more than ", most_tags, " tags. Save one array alone."));
    try {
      std::istringstream stream(DataFile{file.path, xml}.as_text("this is not VTK's XML format."));
      boost::property_tree::read_xml(stream, document);
    } catch (const boost::property_tree::xml_parser_error &error) {
      file.fail(text("line ", error.line()),
                "the XML is cut short or damaged: " + error.message() + ".");
    }
  }

  StoredGrid read(const std::string &name) const
  {
    const Element &image = child(child(document, "VTKFile"), "ImageData"),
                  &piece = child(image, "Piece");
    if (image.count("Piece") > 1)
      file.fail("ImageData", "the image has several pieces. Save it as one.");
    if (numbers(image, "Direction", "1 0 0 0 1 0 0 0 1", 9) !=
        std::vector{1., 0., 0., 0., 1., 0., 0., 0., 1.})
      file.fail("Direction", "the image is turned. Resample it along the axes.");

    std::vector<std::string> names;
    std::vector<std::pair<const Element *, bool>> arrays; // With whether it is of the cells.
    for (const auto &[kind, data] : piece)
      for (const auto &[tag, array] : data)
        if (tag == "DataArray" && attribute(array, "Name").rfind("vtk", 0) != 0) { // Not VTK's own.
          names.push_back(attribute(array, "Name"));
          arrays.emplace_back(&array, kind == "CellData");
        }
    const std::string chosen = choose_array(file, names, name);
    const auto [array, is_of_cells] =
      arrays[std::find(names.begin(), names.end(), chosen) - names.begin()];
    if (attribute(*array, "NumberOfComponents", "1") != "1")
      file.fail(chosen, "the array has several components. Save one of them as an array.");
    StoredGrid grid = empty_grid(image, piece, is_of_cells);
    read_values(*array, chosen, grid);
    return grid;
  }

private:
  const Element &child(const Element &parent, const std::string &tag) const
  {
    if (parent.count(tag) == 0)
      file.fail("", "there is no " + tag +
                      " in it. Save the data as a .vti image, if need be "
                      "after ParaView's filter Resample To Image.");
    return parent.get_child(tag);
  }

  std::vector<double> numbers_in(const std::string &content, const std::string &place,
                                 const std::size_t count) const
  {
    std::vector<double> result;
    for (Lines lines(content); lines.advance();)
      for (const std::string_view word : lines.words)
        if (const std::optional<double> number = number_in(word))
          result.push_back(*number);
        else
          file.fail(text(place, ", number ", result.size() + 1),
                    in_quotes(std::string(word)) + " is not a finite number.");
    if (result.size() != count)
      file.fail(place,
                text("it has ", counted(length(result), "number"), ", but needs ", count, "."));
    return result;
  }

  std::vector<double> numbers(const Element &element, const std::string &name, const char *fallback,
                              const std::size_t count) const
  {
    return numbers_in(attribute(element, name, fallback), name, count);
  }

  StoredGrid empty_grid(const Element &image, const Element &piece, const bool is_of_cells) const
  {
    const std::vector<double> extent = numbers(piece, "Extent", "", 6),
                              origin = numbers(image, "Origin", "0 0 0", 3),
                              spacing = numbers(image, "Spacing", "1 1 1", 3);
    std::vector<std::size_t> axes;
    std::vector<double> sizes;
    for (std::size_t d = 0; d < 3; ++d)
      if (extent[2 * d + 1] != extent[2 * d]) {
        axes.push_back(d);
        sizes.push_back(extent[2 * d + 1] - extent[2 * d] + (is_of_cells ? 0. : 1.));
      }
    StoredGrid grid = grid_of_shape(file, sizes, /*is_first_fastest=*/true);
    for (std::size_t k = 0; k < axes.size(); ++k)
      for (int i = 0; i < grid.axes[k].size + (is_of_cells ? 1 : 0); ++i)
        grid.axes[k].coordinates.push_back(origin[axes[k]] +
                                           (extent[2 * axes[k]] + i) * spacing[axes[k]]);
    return grid;
  }

  NumberType type_named(const std::string &name, const std::string &place) const
  {
    const bool is_big_endian = attribute(child(document, "VTKFile"), "byte_order") == "BigEndian";
    for (const auto &[word, kind] : {std::pair("Float", NumberType::real),
                                     {"Int", NumberType::integer},
                                     {"UInt", NumberType::natural}})
      for (const std::size_t size : {1, 2, 4, 8})
        if (const NumberType type{kind, size, is_big_endian};
            type.is_readable() && name == text(word, 8 * size))
          return type;
    file.fail(place, "the type " + in_quotes(name) + " cannot be read. Save it as Float64.");
  }

  void read_values(const Element &array, const std::string &name, StoredGrid &grid) const
  {
    const std::string format = attribute(array, "format");
    if (format == "ascii") {
      grid.values = numbers_in(array.data(), name, grid.n_values());
      return;
    }
    std::string bytes;
    if (format == "appended") {
      const double offset = numbers(array, "offset", "", 1)[0];
      const std::string_view rest =
        appended.substr(static_cast<std::size_t>(std::clamp<double>(offset, 0., appended.size())));
      bytes = attribute(child(child(document, "VTKFile"), "AppendedData"), "encoding") == "raw"
                ? std::string(rest)
                : from_base64(rest);
    } else {
      bytes = from_base64(array.data());
    }
    const NumberType type = type_named(attribute(array, "type"), name);
    grid.read_values(file, unpack(bytes, name, grid.n_values() * type.size), type);
  }

  /// Plain data follow their size. Compressed ones follow the number of blocks, the size of each
  /// and of the last, and the compressed sizes.
  std::string unpack(std::string_view rest, const std::string &name, const std::size_t needed) const
  {
    const Element &root = child(document, "VTKFile");
    const NumberType size_type =
      type_named(attribute(root, "header_type", "UInt32"), "header_type");
    const auto require = [&](const bool holds) {
      if (!holds)
        file.fail(name, "the array is cut short or damaged.");
    };
    const auto take = [&](const std::size_t count) {
      require(count <= rest.size());
      return std::exchange(rest, rest.substr(count)).substr(0, count);
    };
    const auto take_size = [&] {
      const double size = size_type.read(take(size_type.size).data());
      require(size >= 0. && size <= max_data_bytes);
      return static_cast<std::size_t>(size);
    };
    const std::string compressor = attribute(root, "compressor");
    if (compressor.empty())
      return std::string(take(take_size()));
    if (compressor != "vtkZLibDataCompressor")
      file.fail("compressor",
                in_quotes(compressor) + " cannot be read. Save it with ZLib, or with none.");

    const std::size_t n_blocks = take_size(), block_size = take_size();
    take_size();
    std::vector<std::size_t> sizes;
    while (sizes.size() < n_blocks)
      sizes.push_back(take_size());
    std::string bytes;
    for (const std::size_t size : sizes) {
      const std::size_t start = bytes.size();
      uLongf count = std::min(block_size, needed - start);
      bytes.resize(start + count);
      require(uncompress(reinterpret_cast<Bytef *>(&bytes[start]), &count,
                         reinterpret_cast<const Bytef *>(take(size).data()), size) == Z_OK &&
              start + count == bytes.size());
    }
    return bytes;
  }

  const DataFile &file;
  Element document;
  std::string_view appended;
};
} // namespace

StoredGrid read_vti(const DataFile &file, const std::string &name)
{
  return VtiReader(file).read(name);
}
} // namespace ranksweep::internal
