#include <ranksweep/internal/problem/mixture.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/group_edges.h>
#include <ranksweep/internal/problem/materials.h>

namespace ranksweep::internal
{
namespace
{
void add_cross_sections(const CrossSections &part, CrossSections &sum)
{
  const int n = length(part.total);
  sum.total.resize(n);
  sum.fission.resize(n);
  sum.scattering.resize(std::max(sum.scattering.size(), part.scattering.size()),
                        std::vector(n, Spectrum(n)));
  for (int from = 0; from < n; ++from) {
    sum.total[from] += part.total[from];
    sum.fission[from] += power_of(part, from);
    for (int l = 0; l < length(part.scattering); ++l)
      for (int to = 0; to < n; ++to)
        sum.scattering[l][from][to] += part.scattering[l][from][to];
  }
  append(sum.births, normalized_births(part));
  if (is_zero(sum.speeds))
    sum.speeds = part.speeds;
}
} // namespace

CrossSections mix(const std::string &entry, const std::vector<LibraryRecord::Component> &components)
{
  const CrossSections &first = *components.at(0).material;
  std::vector<const CrossSections *> materials;
  CrossSections sum;
  LibraryRecord record{entry};
  const CrossSections *with_power = nullptr, *without_power = nullptr;
  for (const auto &[material, factor] : components) {
    if (material->total.size() != first.total.size())
      throw InputError(entry, text("material ", material->name, " has ", material->total.size(),
                                   " groups, but material ", first.name, " has ",
                                   first.total.size(), ". Use one set of groups for all."));
    materials.push_back(material.get());
    CrossSections part = *material;
    scale_density(part, factor);
    add_cross_sections(part, sum);
    if (!normalized_births(part).empty())
      (part.fission.empty() ? without_power : with_power) = material.get();
    if (!part.edges.empty() && record.edge_unit.empty()) { // Edges with a unit come first.
      sum.edges = part.edges;
      record.edge_unit = edge_unit_of(part);
    }
  }
  if (const std::optional<std::string> warning = warning_on_edges(materials))
    throw InputError(entry, "its parts cannot be mixed. " + *warning);
  if (!with_power)
    sum.fission.clear();
  if (with_power && without_power)
    record.remarks.push_back({"power", text(" counts Nu fission for the power of material ",
                                            without_power->name, ", which has no Fission.")});
  record.total = sum.total;
  record.components = components;
  sum.library = std::make_shared<const LibraryRecord>(std::move(record));
  return sum;
}
} // namespace ranksweep::internal
