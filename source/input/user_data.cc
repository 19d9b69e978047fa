#include <ranksweep/internal/input/user_data.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/checksum.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/data/table_formats.h>
#include <ranksweep/internal/formulas/functions.h>
#include <ranksweep/internal/problem/checks.h>

#include <filesystem>
#include <fstream>

namespace ranksweep::internal
{
namespace
{
/// Voxels fill the interval, and other points reach from end to end.
std::vector<double> spread(const double from, const double to, const std::ptrdiff_t size,
                           const Interpolation interpolation)
{
  const std::ptrdiff_t n = interpolation == Interpolation::nearest || size == 1 ? size : size - 1;
  const bool in_ratios = interpolation == Interpolation::logarithmic && from > 0. && to > 0.;
  std::vector<double> x(n + 1, to);
  for (std::ptrdiff_t i = 0; i < n; ++i)
    x[i] = in_ratios ? from * std::pow(to / from, 1. * i / n) : from + (to - from) * i / n;
  return x;
}

void set_axes(const Value &value, const DataFile &file, const Interpolation interpolation,
              StoredGrid &grid)
{
  const std::vector<Value> given = value.parts(';');
  if (given.size() != grid.axes.size())
    value.fail(text("it gives ", given.size(), " axes, but the array has ", grid.axes.size(),
                    ". Separate them by semicolons, as in: 0 : 1; 0 : 2."));
  for (int k = 0; k < length(given); ++k) {
    auto &[size, stride, x] = grid.axes[k];
    if (const std::vector<Value> ends = given[k].parts(':'); ends.size() == 2)
      x = spread(ends[0].number(), ends[1].number(), size, interpolation);
    else if (given[k].parts(',').size() == 1 && file.begins_with("\x89HDF"))
      x = read_hdf5(file, given[k].verbatim()).values;
    else
      x = given[k].numbers();
    if (length(x) != size && length(x) != size + 1)
      value.fail(text("axis ", k + 1, " gets ", counted(length(x), "coordinate"), ", but has ",
                      size, " values. Give as many points, one more face, or from : to."));
  }
}

/// An array that has no coordinates fills the box, if it has as many axes.
void fill_box(const DataFile &file, const Model &model, const Interpolation interpolation,
              StoredGrid &grid)
{
  if (length(grid.axes) != model.dim || interpolation == Interpolation::logarithmic)
    throw InputError("Axes",
                     file.path + " has no coordinates. Give them, as in: set Axes = 0 : 1; 0 : 2.");
  for (int d = 0; d < model.dim; ++d) {
    const std::vector<double> &planes = model.mesh[d].planes;
    if (planes.size() < 2 || !(planes.front() < planes.back()))
      check(model); // It says what is wrong with the mesh.
    grid.axes[d].coordinates =
      spread(planes.at(0), planes.back(), grid.axes[d].size, interpolation);
  }
}
} // namespace

std::vector<Parameter> table_parameters()
{
  using V = const Value &;
  const std::string section = table_kind().section();
  return {
    {section, "File", "",
     "Relative to this file: CSV with a column for each of one to four arguments and then the "
     "value, or an array in .h5, .npy or .vti. NAME(a, b) is then a function in every expression.",
     [](V v, Case &) { v.next_table().path = v.verbatim(); }, 1, /*is_path=*/true},
    {section, "Interpolation", "linear",
     "nearest makes voxels, and logarithmic is linear in the logarithms of the arguments and of "
     "the value. Choices: linear, nearest, logarithmic.",
     [](V v, Case &) {
       v.next_table().interpolation =
         static_cast<Interpolation>(v.choice({"linear", "nearest", "logarithmic"}));
     }},
    {section, "Name in file", "", "Needed where an .h5 or a .vti file holds several arrays.",
     [](V v, Case &) { v.next_table().name = v.verbatim(); }},
    {section, "Axes", "",
     "The coordinates of an array, for each argument and separated by semicolons: from : to, a "
     "list, or the name of an HDF5 dataset. If empty, those of the file, or else the array fills "
     "the box.",
     [](V v, Case &) { v.next_table().axes = v.verbatim(); }}};
}

std::vector<Parameter> part_parameters()
{
  using V = const Value &;
  const std::string section = region_kind().section();
  return {{section, "File", "",
           "In place of Where, a Gmsh .msh file or a closed .stl surface, relative to this file. "
           "Region outlines is then resolved, unless it is set.",
           [](V v, Case &) { v.next_part().path = v.verbatim(); }, 1, /*is_path=*/true,
           std::array<std::string, 3>{"Discretization", "Region outlines", "resolved"}},
          {section, "Tag", "",
           "The physical name or number of what the region covers, or a list of them. Empty is all "
           "of the File.",
           [](V v, Case &) { v.next_part().tags = v.verbatim(); }},
          {section, "Scale", "",
           "A factor on the coordinates of the File, such as 0.1 from mm to cm.", [](V v, Case &) {
             if (!((v.next_part().scale = v.number()) > 0.))
               v.fail("the factor is not positive. Give one above 0.");
           }}};
}

void add_table(const std::string &name, ReadingContext &context)
{
  const std::string section = table_kind().prefix() + name;
  const TableEntries &given = context.next_table;
  in_section(section, [&] {
    if (!is_constant_name(folded(name)) || find_function(folded(name)))
      throw InputError("",
                       in_quotes(name) +
                         " cannot name a table. Use letters, digits and _, begin with a letter, "
                         "and avoid x, y, z, t, pi and the names of functions.");
    if (given.path.empty())
      throw InputError("", "the table has no file. Add one, as in: set File = opacity.csv.");
    const DataFile file = read_data_file(given.path, "a table");
    StoredGrid grid = read_grid(file, given.name);
    if (!given.axes.empty() && !grid.lines.empty())
      throw InputError("Axes", file.path + " has its coordinates in its columns. Remove this.");
    if (!given.axes.empty())
      set_axes(Value(section + "/Axes", given.axes, context), file, given.interpolation, grid);
    const auto n_bare =
      std::count_if(grid.axes.begin(), grid.axes.end(),
                    [](const GridData::Axis &axis) { return axis.coordinates.empty(); });
    if (n_bare > 0 && n_bare < length(grid.axes))
      throw InputError("Axes", file.path + " has coordinates for only some axes. Give them all.");
    if (n_bare > 0)
      fill_box(file, context.result.model, given.interpolation, grid);
    check_grid(file, grid, given.interpolation);
    context.tables[folded(name)] = {
      std::make_shared<const Table>(name, std::move(static_cast<GridData &>(grid)),
                                    given.interpolation),
      n_bare > 0};
  });
}

Field read_part(const std::string &section, ReadingContext &context)
{
  const PartEntries &given = context.next_part;
  return in_section(section, [&] {
    std::shared_ptr<const PartFile> &file = context.part_files[given.path];
    if (!file)
      file = std::make_shared<const PartFile>(
        read_parts(read_data_file(given.path, "a mesh or a surface"), context.result.model.dim));
    return condition_of(section + "/File", make_solid(*file, given.tags, given.scale));
  });
}

std::vector<InputFile> list_files(const Entries &entries, const Communicator &communicator)
{
  std::vector<InputFile> files;
  std::map<std::string, InputFile> known; // Many regions and materials may share a file.
  for (const auto &[entry, path] : entries.files()) {
    const auto [found, is_new] = known.try_emplace(path);
    InputFile &file = found->second;
    std::error_code ignored;
    if (is_new && communicator.is_root() && std::filesystem::is_regular_file(path, ignored)) {
      std::ifstream stream(path, std::ios::binary);
      Checksum sum;
      for (std::string chunk(1 << 16, ' '); stream.read(chunk.data(), length(chunk)).gcount() > 0;
           file.n_bytes += stream.gcount())
        sum.add_bytes(chunk.data(), stream.gcount());
      file.checksum = sum.value;
    }
    files.push_back({entry, path, file.n_bytes, file.checksum});
  }
  return files;
}
} // namespace ranksweep::internal
