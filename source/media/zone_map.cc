#include <ranksweep/internal/media/zone_map.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/long_vectors.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/media/product_sum.h>
#include <ranksweep/internal/problem/table.h>

#include <map>

namespace ranksweep::internal
{
ZoneMap::ZoneMap(const Model &model, const Space &space)
  : model(model), space(space),
    resolves_outlines(model.discretization.region_outlines == RegionOutlines::resolved ||
                      model.has_lattice()),
    index(model), gauss(gauss_rule(space.line.n + 1)), zones(space.grid.n_cells())
{
  const Grid &grid = space.grid;
  const TableWatch watch;
  grid.communicator.together([&] {
    for (int cell = 0; cell < grid.n_cells() && length(model.zones) > 1; ++cell) {
      zones[cell] = zone_at(grid.center(cell));
      if (resolves_outlines)
        cut(cell, rule(box_of(grid, cell, 0.), {}, true));
    }
  });
}

void ZoneMap::cut(const int cell, const std::vector<WeightedPoint> &points)
{
  std::map<int, ProductSum> masses;
  int here = 0;
  for (const WeightedPoint &point : points) {
    const Position unit = unit_position(point);
    here = point.is_like_last ? here : zone_at(space.grid.position(cell, unit));
    masses.try_emplace(here, space, cell, space.dofs_per_cell)
      .first->second.add(unit, point.weight);
  }

  double largest = 0.;
  for (auto &[zone, sum] : masses) {
    Matrix mass = sum.total();
    if (mass(0, 0) > largest) {
      largest = mass(0, 0);
      zones[cell] = zone;
    }
    round_block(mass);
    if (masses.size() > 1)
      cuts[cell].push_back({zone, std::move(mass)});
  }
}

int ZoneMap::zone_at(const Position &x) const
{
  const auto [zone, value] = index.last_at(x);
  if (!std::isfinite(value))
    throw InputError(model.zones[zone].where.entry,
                     text("the value at ", describe(x, model.dim),
                          " is not finite. Write a condition such as x > 0."));
  return zone;
}

std::vector<std::vector<int>> ZoneMap::cells_by_zone() const
{
  std::vector<std::vector<int>> cells(model.zones.size());
  for (int cell = 0; cell < length(zones); ++cell)
    if (const std::vector<Part> *cell_parts = parts(cell))
      for (const Part &part : *cell_parts)
        cells[part.zone].push_back(cell);
    else
      cells[zones[cell]].push_back(cell);
  return cells;
}

std::vector<WeightedPoint> ZoneMap::rule(const Box &box, const std::vector<const Field *> &fields,
                                         const bool with_outlines) const
{
  return rule_for(with_outlines ? index.conditions_in(box) : std::vector<const Field *>(), fields,
                  box);
}

std::vector<WeightedPoint> ZoneMap::rule_for(const std::vector<const Field *> &conditions,
                                             const std::vector<const Field *> &fields,
                                             const Box &box) const
{
  bool has_given_up = false;
  std::vector<WeightedPoint> points = piecewise_rule(conditions, fields, box, gauss, &has_given_up);
  if (has_given_up)
    given_up.offer(1., {box.middle(0), box.middle(1), box.middle(2)});
  return points;
}

Vector ZoneMap::integrals(const Vector &field) const
{
  const auto add = [&](const Index first, const Index count, Vector &sums) {
    for (auto cell = static_cast<int>(first); cell < first + count; ++cell)
      if (const std::vector<Part> *cell_parts = parts(cell))
        for (const Part &part : *cell_parts)
          sums[part.zone] +=
            space.root_volume(cell) * part.mass.col(0).dot(space.on_cell(field, cell));
      else
        sums[zones[cell]] += space.cell_integral(field, cell);
  };
  Vector totals = sum_over_pieces(space.grid.n_cells(), length(model.zones), add);
  space.grid.communicator.sum_each(totals);
  return totals;
}

Box box_of(const Model &model)
{
  Box box;
  for (int d = 0; d < model.dim; ++d) {
    box.lower[d] = model.mesh[d].planes.front();
    box.upper[d] = model.mesh[d].planes.back();
  }
  return box;
}

Box box_of(const Grid &grid, const int cell, const double time)
{
  Box box{{0., 0., 0., time}, {0., 0., 0., time}};
  for (int d = 0; d < grid.dim; ++d) {
    box.lower[d] = grid.face_coordinate(cell, 2 * d);
    box.upper[d] = grid.face_coordinate(cell, 2 * d + 1);
  }
  return box;
}

void round_block(Matrix &block)
{
  // Ten digits of the first entry stay: far more than the rule has, and far fewer than a double.
  constexpr int kept_bits = 33;
  if (!std::isnormal(block(0, 0)))
    return;
  const double unit = std::ldexp(1., std::ilogb(block(0, 0)) - kept_bits);
  // Adding zero turns -0 into 0.
  block = block.unaryExpr([&](const double entry) { return std::round(entry / unit) * unit + 0.; });
}
} // namespace ranksweep::internal
