#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/input/parameters.h>
#include <ranksweep/internal/input/section_kinds.h>

namespace ranksweep::internal
{
namespace
{
using V = const Value &;

CrossSections::Birth &birth_of(V value)
{
  std::vector<CrossSections::Birth> &births = value.next_material().typed.births;
  births.resize(1);
  return births[0];
}

void set_temperature(V value, Case & /*settings*/)
{
  const std::string &written = value.verbatim();
  const bool has_unit = written.size() > 1 && written.back() == 'K' && !value.is_constant();
  if (!written.empty())
    value.next_material().request.temperature =
      (has_unit ? value.part(written.substr(0, written.size() - 1)) : value).number();
}

void set_map(V value, Case &settings)
{
  for (std::string row : split(folded(value.verbatim()), ';')) {
    replace_all(row, " ", "");
    if (!row.empty())
      settings.model.lattice.rows.push_back(row);
  }
}

/// Leaves the target as it is if the value is empty.
void set_pair(V value, const int count, std::array<double, 2> &target)
{
  const std::vector<double> numbers = value.numbers();
  if (!numbers.empty() && length(numbers) != count)
    value.fail(count == 1 ? "give one number." : "give two numbers, separated by a comma.");
  std::copy(numbers.begin(), numbers.end(), target.begin());
}
} // namespace

std::vector<Parameter> material_parameters()
{
  const std::string section = material_kind().section(), by_group = ", for each group.";
  return {
    {section, "File", "",
     "An OpenMC .h5 or an OpenSn .xs library, relative to this file. Without one, the "
     "material is typed in from Total on. There may be any number of materials.",
     [](V v, Case &) { v.next_material().request.path = v.verbatim(); }, 1, /*is_path=*/true},
    {section, "Name in file", "",
     "Needed where the library holds several materials, and none has this one's name.",
     [](V v, Case &) { v.next_material().request.name = v.verbatim(); }},
    {section, "Temperature", "", "In kelvin. Needed where the library holds several.",
     set_temperature},
    {section, "Mixture", "",
     "A sum of other materials, as in 0.95 * poly + 0.05 * boron. The factors multiply their cross "
     "sections, and are not normalised.",
     [](V v, Case &) { v.next_material().mixture = v.verbatim(); }},
    {section, "Density factor", "1", "Multiplies all cross sections.",
     [](V v, Case &) {
       if ((v.next_material().density_factor = v.number()) < 0.)
         v.fail("the factor is negative. Give 0 or more.");
     }},
    {section, "Total", "", "The total cross section" + by_group + " Group 1 is the fastest.",
     [](V v, Case &) { v.next_material().typed.total = v.numbers(); }},
    {section, "Scattering matrix", "",
     "A row for each group that is scattered from, as in 0.19, 0.023; 0, 0.88. Further "
     "Legendre moments follow, each after a vertical bar, without the factor 2l + 1.",
     [](V v, Case &) { v.next_material().typed.scattering = v.matrices(); }},
    {section, "Nu fission", "", "The neutrons that fission gives for a unit flux" + by_group,
     [](V v, Case &) {
       if (!v.verbatim().empty())
         birth_of(v).nu_fission = v.numbers();
     }},
    {section, "Fission", "",
     "The fission cross section" + by_group + " If empty, the power counts Nu fission.",
     [](V v, Case &) { v.next_material().typed.fission = v.numbers(); }},
    {section, "Chi", "",
     "The share of those neutrons that is born in each group. It is normalised.",
     [](V v, Case &) {
       if (!v.verbatim().empty())
         birth_of(v).chi = v.numbers();
     }},
    {section, "Speeds", "",
     "The speed of each group, in place of Time/Speed. It may also amend a File.",
     [](V v, Case &) { v.next_material().typed.speeds = v.numbers(); }},
    {section, "Group edges", "",
     "The energies that bound the groups, in eV beside an OpenMC library. Spectra and responses in "
     "E need them.",
     [](V v, Case &) {
       Spectrum &edges = v.next_material().typed.edges = v.numbers();
       if (!edges.empty() && edges.front() > edges.back())
         std::reverse(edges.begin(), edges.end());
       if (!edges.empty() &&
           (edges[0] < 0. ||
            std::adjacent_find(edges.begin(), edges.end(), std::greater_equal<>()) != edges.end()))
         v.fail("the energies must all fall or all rise, and none be negative.");
     }}};
}

std::vector<Parameter> lattice_parameters()
{
  const std::string section = "Medium/Lattice", pin = pin_kind().section();
  return {{section, "Map", "",
           "A lattice of pins: a letter for each, row by row from the lower corner, as in uuu; "
           "ugu; uuu. A . is no pin. Spaces and letter case do not count.",
           set_map},
          {section, "Pitch", "", "The side of the square round a pin.",
           [](V v, Case &c) { c.model.lattice.pitch = v.verbatim().empty() ? 0. : v.number(); }},
          {section, "Corner", "", "The lowest x and y of the lattice. If empty, those of the mesh.",
           [](V v, Case &c) {
             for (int d = 0; d < 2; ++d)
               c.model.lattice.corner[d] =
                 c.model.mesh[d].planes.empty() ? 0. : c.model.mesh[d].planes[0];
             set_pair(v, std::min(c.model.dim, 2), c.model.lattice.corner);
           }},
          {section, "Heights", "",
           "In 3D, the z at which the pins begin and end. If empty, they fill the mesh.",
           [](V v, Case &c) { set_pair(v, 2, c.model.lattice.heights); }, 3},
          {pin, "Radii", "",
           "The increasing radii of the pin whose NAME is this letter of the map.",
           [](V v, Case &c) { c.model.lattice.pins.back().radii = v.numbers(); }},
          {pin, "Materials", "",
           "The name of one for each radius, from the centre on. One more fills the rest of the "
           "square, in place of the medium.",
           [](V v, Case &c) { c.model.lattice.pins.back().materials = v.materials(); }}};
}
} // namespace ranksweep::internal
