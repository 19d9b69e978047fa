#include <ranksweep/internal/data/gmsh_sections.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>

#include <charconv>
#include <map>
#include <unordered_set>

namespace ranksweep::internal
{
namespace
{
constexpr const char *save_as_text =
  "Save it as text with: gmsh FILE -save -format msh41 -o parts.msh";

constexpr const char *has_parameters =
  "the nodes have parametric coordinates. Save the mesh without them.";

class GmshScanner
{
public:
  GmshScanner(const DataFile &file, const std::string &content) : file(file), lines(content) {}

  GmshSections scan()
  {
    std::map<std::string, std::string> kept;
    while (lines.advance()) {
      if (lines.words[0][0] != '$' ||
          (version.empty() && lines.words[0] != "$MeshFormat" && lines.words[0] != "$Comments"))
        fail("this is not Gmsh's format, in which a section such as $MeshFormat would begin here.");
      section = lines.words[0].substr(1);
      const char *start = lines.line.data();
      if (kept.count(section) > 0 || section == "PartitionedEntities")
        fail("the mesh is in several pieces. Save it as one, without partitions.");
      if (section == "ParametricNodes")
        fail(has_parameters);
      const bool is_known = scan_section();
      do
        advance();
      while (!is_known && lines.words[0] != "$End" + section);
      if (lines.words[0] != "$End" + section)
        fail("the section is longer than its count says.");
      if (is_known)
        kept[section].assign(start, lines.line.data() + lines.line.size());
    }
    if (kept.count("Elements") == 0)
      fail("the file ends with no $Elements. It is cut short, or Gmsh has not meshed the model.");

    GmshSections result{dim, {}, text("$MeshFormat\n", version, " 0 8\n$EndMeshFormat\n")};
    result.for_deal_ii += own_entities() + kept["Nodes"] + '\n' + kept["Elements"] + '\n';
    std::map<int, PartFile::Tag> tags;
    for (const int group : groups[dim])
      for (const int number : version == "2.2" ? std::vector{group} : entities[{dim, group}])
        if (number != 0)
          tags.try_emplace(number, PartFile::Tag{text(number), names[{dim, number}], {}})
            .first->second.groups.insert(group);
    for (const auto &[number, tag] : tags)
      result.tags.push_back(tag);
    return result;
  }

private:
  [[noreturn]] void fail(const std::string &reason) const { file.fail(lines.place(), reason); }

  void advance()
  {
    if (!lines.advance())
      fail("the file ends inside $" + section + ", so it is cut short.");
  }

  void require_words(const std::size_t count) const
  {
    if (lines.words.size() != count)
      fail(text("this line of $", section, " should have ", counted(count, "number"),
                ". The file is cut short or damaged."));
  }

  void advance(const std::size_t n_words)
  {
    advance();
    require_words(n_words);
  }

  int integer(const std::size_t i, const int least = 0,
              const int most = std::numeric_limits<int>::max()) const
  {
    if (i >= lines.words.size())
      require_words(i + 1);
    int value = 0;
    const std::string_view word = lines.words[i];
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (error != std::errc() || end != word.data() + word.size() || value < least || value > most)
      fail(text(in_quotes(std::string(word)), " is not a whole number from ", least, " to ", most,
                "."));
    return value;
  }

  /// Returns false for a section that is not needed.
  bool scan_section()
  {
    if (section == "MeshFormat")
      scan_format();
    else if (section == "PhysicalNames")
      scan_names();
    else if (section == "Entities")
      scan_entities();
    else if (section == "Nodes")
      scan_blocks(&GmshScanner::scan_nodes);
    else if (section == "Elements")
      scan_blocks(&GmshScanner::scan_elements);
    else
      return false;
    return true;
  }

  void scan_format()
  {
    advance(3);
    version = lines.words[0];
    if ((version != "2.2" && version != "4.1") || integer(1) != 0)
      fail(text("only the text formats 2.2 and 4.1 of Gmsh can be read. ", save_as_text));
  }

  void scan_names()
  {
    advance(1);
    for (int left = integer(0); left > 0; --left) {
      advance();
      const std::size_t first = lines.line.find('"'), last = lines.line.rfind('"');
      names[{integer(0), integer(1)}] =
        first < last ? lines.line.substr(first + 1, last - first - 1) : "";
    }
  }

  /// After its number, a point has its place and any other entity its hull. Then come the tags.
  void scan_entities()
  {
    advance(4);
    const std::array counts = {integer(0), integer(1), integer(2), integer(3)};
    for (int d = 0; d <= 3; ++d)
      for (int left = counts[d]; left > 0; --left) {
        advance();
        const int at = d == 0 ? 4 : 7, most = std::numeric_limits<int>::max();
        for (int i = integer(at, 0, length(lines.words)); i > 0; --i)
          entities[{d, integer(0)}].push_back(std::abs(integer(at + i, -most)));
      }
  }

  /// Format 2.2 has one block. In 4.1 each has a line with its entity, its kind and its count.
  void scan_blocks(void (GmshScanner::*scan_block)(int))
  {
    advance(version == "2.2" ? 1 : 4);
    if (version == "2.2")
      return (this->*scan_block)(integer(0));
    const std::array header = {integer(0), integer(1), integer(2), integer(3)};
    double total = 0.;
    for (int left = header[0]; left > 0; --left) {
      advance(4);
      block = {integer(0, 0, 3), integer(1), integer(2)};
      total += integer(3);
      (this->*scan_block)(integer(3));
    }
    if (total != header[1])
      fail(text("the blocks of $", section, " hold ", total, ", but its first line says ",
                header[1], "."));
  }

  void scan_nodes(const int count)
  {
    const std::size_t first = version == "2.2" ? 1 : 0;
    if (first == 0 && block.kind != 0)
      fail(has_parameters);
    for (int i = 0; i < count && first == 0; ++i) {
      advance(1);
      nodes.insert(integer(0));
    }
    for (int i = 0; i < count; ++i) {
      advance(first + 3);
      if (first == 1)
        nodes.insert(integer(0));
      for (std::size_t d = first; d < first + 3; ++d)
        if (!number_in(lines.words[d]))
          fail(in_quotes(std::string(lines.words[d])) + " is not a finite number.");
    }
  }

  void scan_elements(const int count)
  {
    // By Gmsh's type: the dimension, and the number of nodes.
    static const std::map<int, std::array<int, 2>> shapes = {
      {15, {0, 1}}, {1, {1, 2}}, {2, {2, 3}}, {3, {2, 4}}, {4, {3, 4}}, {5, {3, 8}}};
    for (int i = 0; i < count; ++i) {
      advance();
      const int n_words = length(lines.words),
                first = version == "2.2" ? 3 + integer(2, 0, n_words) : 1;
      const int type = version == "2.2" ? integer(1) : block.kind, group = version != "2.2"
                                                                             ? block.entity
                                                                           : first > 3 ? integer(3)
                                                                                       : 0;
      if (shapes.count(type) == 0)
        fail(text("this element is ",
                  type == 6   ? "a prism"
                  : type == 7 ? "a pyramid"
                              : "not of first order",
                  ". Mesh with triangles, quadrilaterals, tetrahedra or hexahedra, of order 1."));
      const auto [own_dim, n_nodes] = shapes.at(type);
      require_words(first + n_nodes);
      for (int w = 0; w < n_words; ++w) // The partition of a ghost is negative.
        if (const int number =
              integer(w, w > 4 && w < first ? -std::numeric_limits<int>::max() : 0);
            w >= first && nodes.count(number) == 0)
          fail(text("the element has the node ", number, ", which $Nodes does not list."));
      if (version != "2.2" && own_dim != block.dim)
        fail("the element has another dimension than its block.");
      dim = std::max(dim, own_dim);
      groups[own_dim].insert(group);
    }
  }

  /// A section in which each entity of the highest dimension has its own number for its one tag.
  std::string own_entities() const
  {
    if (version == "2.2" || dim < 2)
      return "";
    const std::size_t count = groups[dim].size();
    std::string result =
      text("$Entities\n0 0 ", dim == 2 ? count : 0, ' ', dim == 3 ? count : 0, '\n');
    for (const int group : groups[dim])
      result += text(group, " 0 0 0 0 0 0 1 ", group, " 0\n");
    return result + "$EndEntities\n";
  }

  const DataFile &file;
  Lines lines;
  std::string version, section;
  struct {
    int dim, entity, kind;
  } block = {};

  int dim = 0;
  std::unordered_set<int> nodes;
  std::array<std::set<int>, 4> groups;                      ///< By dimension.
  std::map<std::pair<int, int>, std::string> names;         ///< By dimension and tag.
  std::map<std::pair<int, int>, std::vector<int>> entities; ///< The tags, by dimension and entity.
};
} // namespace

GmshSections read_gmsh_sections(const DataFile &file)
{
  const std::string content =
    file.as_text(text("this is a binary or a damaged file. ", save_as_text));
  return GmshScanner(file, content).scan();
}
} // namespace ranksweep::internal
