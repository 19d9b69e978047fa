#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/input/parameters.h>
#include <ranksweep/internal/problem/angular_rule.h>

namespace ranksweep::internal
{
namespace
{
using V = const Value &;

/// Commas or semicolons part the columns where a line has them, and otherwise spaces do.
std::vector<std::string> columns_of(std::string line)
{
  line = trimmed(line.substr(0, line.find('#')));
  replace_all(line, "\"", "");
  replace_all(line, "\t", " ");
  const char separator = line.find(';') != std::string::npos   ? ';'
                         : line.find(',') != std::string::npos ? ','
                                                               : ' ';
  std::vector<std::string> columns = split(line, separator);
  if (separator == ' ')
    columns.erase(std::remove(columns.begin(), columns.end(), ""), columns.end());
  while (!columns.empty() && columns.back().empty())
    columns.pop_back();
  return columns;
}

bool is_header(const std::vector<std::string> &columns)
{
  return std::none_of(columns.begin(), columns.end(), [](const std::string &column) {
    return column.find_first_of("0123456789") != std::string::npos;
  });
}

/// Throws an InputError whose reason does not say which line it is.
Direction read_direction(V entry, const std::vector<std::string> &columns, const int dim)
{
  if (length(columns) != 4)
    entry.fail(text("it has ", counted(length(columns), "column"),
                    ". Give three cosines and a weight, and write decimals with a point."));
  const auto number = [&](const int i) { return entry.part(columns[i]).number(); };
  const Direction direction{{number(0), number(1), number(2)}, number(3)};
  if (const auto fault = fault_of(direction, dim))
    entry.fail("the direction " + *fault);
  return direction;
}

void read_directions(V entry, Case &settings)
{
  Discretization &rule = settings.model.discretization;
  const std::string &path = entry.verbatim();
  if (path.empty())
    return;
  if (rule.angular_rule != AngularRule::file)
    return entry.warn("has no effect, as Angular rule is not file.");
  std::string place = path;
  try {
    std::istringstream lines(plain_symbols(decode(read_bytes(path, "a list of directions"))));
    int number = 0;
    for (std::string line; std::getline(lines, line);) {
      ++number;
      const std::vector<std::string> columns = columns_of(line);
      if (columns.empty() || (rule.directions.empty() && is_header(columns)))
        continue;
      place = text(path, ", line ", number);
      rule.directions.push_back(read_direction(entry, columns, settings.model.dim));
    }
    if (rule.directions.empty())
      entry.fail("there is no direction. Give three cosines and a weight in each line.");
    if (const auto fault = fault_of_weights(rule.directions, settings.model.dim))
      entry.fail("up to this last line, " + *fault);
  } catch (const InputError &error) {
    entry.fail(place + ": " + error.reason());
  }
}

void set_radiance_directions(V value, Case &settings)
{
  std::vector<Position> &directions = settings.output.radiances.back().directions;
  for (const Value &item : value.parts(';')) {
    const std::vector<double> given = item.numbers();
    const double size = length(given) == 3 ? std::hypot(given[0], given[1], given[2]) : 0.;
    if (!std::isnormal(size))
      value.fail(in_quotes(item.verbatim()) +
                 " is no direction. Give three components that are not all zero, in any dimension, "
                 "and separate directions by semicolons.");
    directions.push_back({given[0] / size, given[1] / size, given[2] / size});
  }
  if (directions.empty())
    value.fail("the radiance has no direction. Give one or more, as in: -1, 0, 0; -1, 1, 0.");
}
} // namespace

std::vector<Parameter> direction_parameters()
{
  const std::string section = "Discretization";
  return {
    choice<AngularRule>(
      section, "Angular rule", angular_rule_names,
      "Where the directions lie. quadruple range has as many as product, better placed, but "
      "integrates a lower scattering order. adaptive refines from those in a steady problem.",
      [](Case & c) -> auto & { return c.model.discretization.angular_rule; }),
    {section, "Azimuthal angles", "16",
     "The angles about the z axis, or about the axis of a cylinder: a multiple of 4. Unused in a "
     "slab or a sphere.",
     [](V v, Case &c) { c.model.discretization.n_azimuthal_angles = v.integer(); }},
    {section, "Polar angles", "8",
     "The angles with that axis, or in a slab or a sphere with the x axis: an even number.",
     [](V v, Case &c) { c.model.discretization.n_polar_angles = v.integer(); }},
    choice<PolarRule>(
      section, "Polar rule",
      {{"gauss", PolarRule::gauss}, {"double gauss", PolarRule::double_gauss}},
      "In the product rule, one Gauss rule for all the polar cosines, or one for each half range. "
      "Double gauss is more accurate near the faces of a slab, also splits at a critical angle, "
      "and needs 4 or more angles.",
      [](Case & c) -> auto & { return c.model.discretization.polar_rule; }),
    {section, "Angular tolerance", "1e-2",
     "For the adaptive rule: the relative error that the directions may cause in each probe, "
     "region, outflow and k.",
     [](V v, Case &c) { c.model.discretization.angular_tolerance = v.number(); }},
    {section, "Directions file", "",
     "For Angular rule = file, relative to this file: the first octant, with three cosines and a "
     "weight in each line.",
     read_directions, 1, /*is_path=*/true},
    {section, "Fold mirror directions", "true",
     "In X-Y, directions that differ only in the sign of z carry the same flux. Solve each such "
     "pair once.",
     [](V v, Case &c) { c.model.discretization.fold_mirror_directions = v.boolean(); }},
    {section, "First collision", "true",
     "Trace the uncollided flux of point sources along rays, where that is possible.",
     [](V v, Case &c) { c.model.discretization.first_collision = v.boolean(); }}};
}

std::vector<Parameter> radiance_parameters()
{
  const std::string section = radiance_kind().section();
  return {
    {section, "Position", "",
     "Where radiances are traced in a steady problem. There may be any number of such places.",
     [](V v, Case &c) {
       if (v.verbatim().empty())
         v.fail("the radiance does not say where it is. Set Position to its coordinates.");
       c.output.radiances.back().position = v.point();
     }},
    {section, "Directions", "",
     "Those of travel, as in -1, 0, 0; -1, 1, 0: three components each, in any dimension. "
     "They are normalised.",
     set_radiance_directions}};
}
} // namespace ranksweep::internal
