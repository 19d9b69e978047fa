#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/group_edges.h>
#include <ranksweep/internal/problem/library_record.h>

namespace ranksweep::internal
{
std::string edge_unit_of(const CrossSections &material)
{
  return material.library ? material.library->edge_unit : "eV";
}

namespace
{

/// The materials that know their edges. Those that also know the unit come first.
std::vector<const CrossSections *>
materials_with_edges(const std::vector<const CrossSections *> &all)
{
  std::vector<const CrossSections *> result;
  for (const CrossSections *material : all)
    if (material->edges.size() == material->total.size() + 1)
      result.push_back(material);
  std::stable_partition(result.begin(), result.end(), [](const CrossSections *material) {
    return !edge_unit_of(*material).empty();
  });
  return result;
}

/// The highest edge that differs if those of `other` are multiplied by `factor`, or 0. Libraries
/// with the same groups may round their edges, and choose the two outermost freely.
int differing_edge(const Spectrum &edges, const Spectrum &other, const double factor)
{
  constexpr double allowed_share = 0.01;
  int i = length(edges) - 2;
  while (i > 0 && std::abs(factor * other[i] - edges[i]) <= allowed_share * edges[i])
    --i;
  return i;
}
} // namespace

std::optional<std::string> warning_on_edges(const std::vector<const CrossSections *> &all)
{
  constexpr double mega = 1e6; // A file without a unit may have eV or MeV.
  const std::vector<const CrossSections *> materials = materials_with_edges(all);
  for (const CrossSections *material : materials) {
    const CrossSections &first = *materials[0];
    const auto agrees = [&](const double factor) {
      return differing_edge(first.edges, material->edges, factor) == 0;
    };
    if (agrees(1.) || (edge_unit_of(*material).empty() && (agrees(mega) || agrees(1. / mega))))
      continue;
    const int i = differing_edge(first.edges, material->edges, 1.);
    const auto edge_in = [i](const CrossSections &one) {
      const std::string unit = edge_unit_of(one);
      return text(one.edges[i], unit.empty() ? "" : " ", unit, " in material ", one.name);
    };
    return text("The materials have different groups: group ", length(first.total) - i, " ends at ",
                edge_in(first), ", but at ", edge_in(*material),
                ". The result has no meaning unless all libraries have one group structure.");
  }
  return std::nullopt;
}

std::string lack_of_edges(const Model &model)
{
  return text("the edges of the groups are not known. ",
              model.is_thermal()
                ? "Set Thermal/Group edges."
                : "Libraries or a material's Group edges give them, and all must agree. Or give a "
                  "list with a number for each group.");
}

std::vector<double> group_edges_of(const Model &model)
{
  if (model.is_thermal())
    return model.thermal.group_edges;
  const std::vector<const CrossSections *> materials = materials_with_edges(model.materials());
  if (materials.empty() || warning_on_edges(materials))
    return {};
  return {materials[0]->edges.rbegin(), materials[0]->edges.rend()};
}
} // namespace ranksweep::internal
