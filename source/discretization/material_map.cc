#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/discretization/material_map.h>

namespace ranksweep::internal
{
namespace
{
/// The most entries of a piece. All terms of one then stay in the cache.
constexpr int max_piece = 512;
} // namespace

MaterialMap::MaterialMap(const ZoneMap &zones)
  : zones(zones), zone_materials(zones.model.zones.size(), -1)
{
  if (zones.model.materials().empty())
    return;
  const Vector volumes = zones.integrals(zones.space.one());
  for (int zone = 0; zone < volumes.size(); ++zone)
    if (const CrossSections *material = zones.model.zones[zone].material.get();
        material && volumes[zone] > 0.) {
      zone_materials[zone] = static_cast<int>(
        std::find(materials.begin(), materials.end(), material) - materials.begin());
      if (zone_materials[zone] == length(materials))
        materials.push_back(material);
    }
  sites.resize(materials.size());
  for (int cell = 0; cell < zones.space.grid.n_cells(); ++cell)
    if (const std::vector<ZoneMap::Part> *parts = zones.parts(cell))
      for (const ZoneMap::Part &part : *parts)
        add_site(of_zone(part.zone), cell, &part.mass);
    else
      add_site(of_zone(zones.zone(cell)), cell, nullptr);
}

void MaterialMap::add_site(const int material, const int cell, const Matrix *mass)
{
  if (material < 0)
    return;
  Site *last = sites[material].empty() ? nullptr : &sites[material].back();
  if (last && mass && last->first_cell == cell)
    last->mass += *mass;
  else if (last && !mass && last->mass.size() == 0 && last->first_cell + last->n_cells == cell &&
           (last->n_cells + 1) * zones.space.dofs_per_cell <= max_piece)
    ++last->n_cells;
  else
    sites[material].push_back({cell, 1, mass ? *mass : Matrix()});
}

CrossSection
MaterialMap::cross_section(const std::function<double(const CrossSections &)> &value) const
{
  std::vector<double> values(zone_materials.size(), 0.);
  for (int zone = 0; zone < length(values); ++zone)
    if (of_zone(zone) >= 0)
      values[zone] = value(*materials[of_zone(zone)]);
  const int s = zones.space.dofs_per_cell;
  CrossSection result(s, zones.space.grid.n_cells());
  Matrix block(s, s);
  for (int cell = 0; cell < zones.space.grid.n_cells(); ++cell) {
    const double main_value = values[zones.zone(cell)];
    const std::vector<ZoneMap::Part> *parts = zones.parts(cell);
    if (!parts || std::all_of(parts->begin(), parts->end(), [&](const ZoneMap::Part &part) {
          return values[part.zone] == main_value;
        })) {
      result.append(main_value);
      continue;
    }
    block.setZero();
    for (const ZoneMap::Part &part : *parts)
      block += values[part.zone] * part.mass;
    result.append(block);
  }
  return result;
}

void MaterialMap::restrict_to(const int material, const std::vector<Term> &terms,
                              const std::function<void(Index, const Piece &)> &use) const
{
  if (terms.empty())
    return;
  const Index s = zones.space.dofs_per_cell;
  parallel_ranges(length(sites[material]), [&](const int begin, const int end) {
    Vector sums(max_piece), weighted(s);
    for (int i = begin; i < end; ++i) {
      const Site &site = sites[material][i];
      const Index first = s * site.first_cell, count = s * site.n_cells;
      auto sum = sums.head(count);
      sum = terms[0].second * Piece(terms[0].first + first, count);
      for (std::size_t t = 1; t < terms.size(); ++t)
        sum += terms[t].second * Piece(terms[t].first + first, count);
      if (site.mass.size() > 0)
        weighted = site.mass.lazyProduct(sum);
      use(first, Piece(site.mass.size() > 0 ? weighted.data() : sums.data(), count));
    }
  });
}

Vector MaterialMap::integrals(const Vector &field) const
{
  const Vector by_zone = zones.integrals(field);
  Vector result = Vector::Zero(length(materials));
  for (int zone = 0; zone < by_zone.size(); ++zone)
    if (of_zone(zone) >= 0)
      result[of_zone(zone)] += by_zone[zone];
  return result;
}
} // namespace ranksweep::internal
