#include <ranksweep/internal/data/part_formats.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>

#include <cmath>
#include <map>

// deal.II 9.4's reader of surfaces keeps only quadrilaterals, and STL has none.
namespace ranksweep::internal
{
namespace
{
/// Binary files have floats, and most text files seven digits.
constexpr double stl_precision = 1e-6;

/// A binary file has a title and a count. Each triangle has a normal, three corners and two bytes.
constexpr std::size_t title_bytes = 80, header_bytes = 84, triangle_bytes = 50;

void add_triangle(PartFile &parts, const int group)
{
  const int last = length(parts.nodes) - 1;
  parts.elements.push_back({group, 3, {last - 2, last - 1, last}});
}

void read_binary_stl(const DataFile &file, PartFile &parts)
{
  const NumberType type{NumberType::real, sizeof(float)};
  for (std::size_t at = header_bytes; at < file.bytes.size(); at += triangle_bytes) {
    for (std::size_t c = 1; c <= 3; ++c)
      for (std::size_t d = 0; d < 3; ++d) {
        Position &node = d == 0 ? parts.nodes.emplace_back() : parts.nodes.back();
        if (!std::isfinite(node[d] = type.read(&file.bytes[at + type.size * (3 * c + d)])))
          file.fail(text("triangle ", parts.elements.size() + 1), "a coordinate is not finite.");
      }
    add_triangle(parts, 0);
  }
}

void read_text_stl(const DataFile &file, const std::string &content, PartFile &parts)
{
  Lines lines(content);
  bool is_open = false;
  while (lines.advance()) {
    const std::string keyword = folded(std::string(lines.words[0]));
    const std::size_t n_corners = parts.nodes.size() - 3 * parts.elements.size();
    if (keyword == "solid" && !is_open) {
      const std::string line = trimmed(std::string(lines.line));
      parts.tags.push_back(
        {text(parts.tags.size() + 1), trimmed(line.substr(keyword.size())), {length(parts.tags)}});
      is_open = true;
    } else if (keyword == "vertex" && is_open && n_corners < 3) {
      Position &node = parts.nodes.emplace_back();
      for (std::size_t d = 0; d < 3; ++d)
        if (const auto number = number_in(lines.words.size() == 4 ? lines.words[d + 1] : ""))
          node[d] = *number;
        else
          file.fail(lines.place(),
                    in_quotes(trimmed(std::string(lines.line))) +
                      " does not have three finite numbers. The file is cut short or damaged.");
    } else if (keyword == "endloop" && n_corners == 3) {
      add_triangle(parts, length(parts.tags) - 1);
    } else if (n_corners == 0 && is_open &&
               (keyword == "facet" || keyword == "outer" || keyword == "endfacet" ||
                keyword == "endsolid")) {
      is_open = keyword != "endsolid";
    } else {
      file.fail(lines.place(),
                in_quotes(keyword) +
                  " is out of place. This is no STL file of triangles, or it is cut short.");
    }
  }
  if (is_open)
    file.fail(lines.place(), "the file ends before its endsolid, so it is cut short.");
}

/// Each triangle brings its own corners. Those that differ by round-off only become one.
void join_corners(PartFile &parts)
{
  constexpr double round_off = 1e-10, shift = 0.318; // No round coordinate lies between two bins.
  double largest = std::numeric_limits<float>::min();
  for (const Position &node : parts.nodes)
    largest = std::max({largest, std::abs(node[0]), std::abs(node[1]), std::abs(node[2])});
  std::map<Position, int> known;
  for (PartFile::Element &triangle : parts.elements)
    for (int c = 0; c < 3; ++c) {
      Position bin = parts.nodes[triangle.nodes[c]];
      for (double &x : bin)
        x = std::floor(x / largest / round_off + shift);
      triangle.nodes[c] = known.try_emplace(bin, triangle.nodes[c]).first->second;
    }
}
} // namespace

PartFile read_stl(const DataFile &file)
{
  PartFile parts{file.path, 3, /*is_surface=*/true, stl_precision};
  const std::size_t size = file.bytes.size();
  const double count = size < header_bytes
                         ? 0.
                         : NumberType{NumberType::natural, 4}.read(&file.bytes[title_bytes]),
               needed = header_bytes + triangle_bytes * count;
  if (size == needed) // Binary files too may begin with the word solid.
    read_binary_stl(file, parts);
  else
    read_text_stl(
      file,
      file.as_text(text("it has ", size, " bytes, but a binary STL file of ", exact_text(count),
                        " triangles has ", exact_text(needed), ". It is cut short or damaged.")),
      parts);
  join_corners(parts);
  return parts;
}
} // namespace ranksweep::internal
