#include <ranksweep/internal/discretization/grid.h>

#include <deal.II/base/exceptions.h>

#include <map>

namespace ranksweep::internal
{
Grid::Grid(const Model &model, const Mesh &mesh, const Communicator &communicator)
  : Links(model.dim, mesh.cells()->neighbors, mesh.cells()->hanging), domain(model),
    wrapped(dim,
            mesh.cells()->wrapped_neighbors.empty() ? mesh.cells()->neighbors
                                                    : mesh.cells()->wrapped_neighbors,
            mesh.cells()->hanging),
    communicator(communicator), mesh(mesh), cells(mesh.cells()),
    n_all_cells(static_cast<std::int64_t>(communicator.sum(cells->n_owned))),
    has_levels(static_cast<double>(n_all_cells) > model.n_cells()), ghosts(cells, communicator)
{
  for (int d = 0; d < 3; ++d) {
    const Axis axis = d < dim ? model.mesh[d] : Axis{{0., 1.}, {1}};
    axis_edges[d] = base_edges(axis);
    // All cells of an interval get the very same width, so that they can share their matrices.
    for (int i = 0; i < length(axis.cells); ++i)
      widths[d].insert(widths[d].end(), axis.cells[i],
                       (axis.planes[i + 1] - axis.planes[i]) / axis.cells[i]);
  }

  for (int cell = 0; cell < n_cells(); ++cell)
    for (int face = 0; face < 2 * dim; ++face)
      if (neighbor(cell, face) == boundary)
        cells_on_face[face].push_back(cell);
  if (has_levels)
    find_global_numbers();
  find_rings();
}

void Grid::find_rings()
{
  std::map<std::array<int, 3>, int> numbers;
  for (int cell = 0; cell < n_cells() + n_ghosts() && domain.is_round(); ++cell) {
    const auto &[base, level, offset] = place(cell);
    const auto [known, is_new] = numbers.try_emplace({base[0], level, offset[0]}, length(rings));
    ring_numbers.push_back(known->second);
    if (const double inner = face_coordinate(cell, 0), h = width(cell, 0); is_new)
      rings.push_back({domain.girth(inner, inner + h), inner / h, level > 0 ? offset[0] & 1 : -1});
  }
  rings.resize(std::max(1, length(rings)));
}

void Grid::find_global_numbers()
{
  // All ranks learn how many cells each rank has in each refined base cell. Ranks that share a base
  // cell follow each other along its Z-order curve.
  std::vector<double> own_shares;
  for (int first = 0, end = 0; first < n_cells(); first = end) {
    while (end < n_cells() && place(end).base == place(first).base)
      ++end;
    if (place(first).level > 0)
      own_shares.insert(own_shares.end(), {static_cast<double>(base_number(place(first).base)),
                                           1. * communicator.rank(), 1. * (end - first)});
  }
  struct Family {
    std::int64_t n_cells = 0, n_on_earlier_ranks = 0;
  };
  std::map<std::int64_t, Family> families;
  const std::vector<double> shares = communicator.gather(own_shares);
  for (std::size_t i = 0; i < shares.size(); i += 3) {
    Family &family = families[static_cast<std::int64_t>(shares[i])];
    const auto count = static_cast<std::int64_t>(shares[i + 2]);
    family.n_cells += count;
    family.n_on_earlier_ranks += shares[i + 1] < communicator.rank() ? count : 0;
  }

  auto next = families.begin();
  std::int64_t n_added = 0; // By refining the base cells before the present one.
  for (int cell = 0; cell < n_cells(); ++cell) {
    const std::int64_t base = base_number(place(cell).base);
    for (; next != families.end() && next->first < base; ++next)
      n_added += next->second.n_cells - 1;
    if (cell > 0 && place(cell - 1).base == place(cell).base)
      global_numbers.push_back(global_numbers.back() + 1);
    else
      global_numbers.push_back(base + n_added +
                               (place(cell).level > 0 ? next->second.n_on_earlier_ranks : 0));
  }
}

std::uint64_t Grid::z_order(const CellPlace &place) const
{
  std::uint64_t position = 0;
  for (int bit = place.level - 1; bit >= 0; --bit)
    for (int d = dim - 1; d >= 0; --d)
      position = position << 1 | (place.offset[d] >> bit & 1);
  return position << dim * (max_level(dim) - place.level);
}

int Grid::find(const CellPlace &wanted) const
{
  AssertDimension(wanted.level, max_level(dim));
  const auto key = [&](const CellPlace &p) { return std::pair(base_number(p.base), z_order(p)); };
  const auto begin = cells->places.begin();
  const auto after =
    std::upper_bound(begin, begin + n_cells(), key(wanted),
                     [&](const auto &value, const CellPlace &p) { return value < key(p); });
  if (after == begin)
    return boundary;
  const CellPlace &found = *(after - 1);
  for (int d = 0; d < dim; ++d)
    if (found.base[d] != wanted.base[d] ||
        found.offset[d] != wanted.offset[d] >> (wanted.level - found.level))
      return boundary;
  return static_cast<int>(after - begin) - 1;
}

double Grid::diameter() const
{
  double result = 0.;
  for (int d = 0; d < dim; ++d)
    result = std::hypot(result, extent(d));
  return result;
}

double Grid::face_coordinate(const int cell, const int face) const
{
  const CellPlace &p = place(cell);
  const int axis = face / 2, offset = p.offset[axis] + face % 2;
  return offset == 1 << p.level ? axis_edges[axis][p.base[axis] + 1]
                                : axis_edges[axis][p.base[axis]] + offset * width(cell, axis);
}

Position Grid::position(const int cell, const Position &unit) const
{
  const CellPlace &p = place(cell);
  Position x = {};
  for (int d = 0; d < dim; ++d)
    x[d] = axis_edges[d][p.base[d]] + (p.offset[d] + unit[d]) * width(cell, d);
  return x;
}

void Grid::positions(const int cell, const std::vector<Position> &units,
                     std::vector<Position> &result) const
{
  const CellPlace &p = place(cell);
  result.resize(units.size());
  for (int d = 0; d < dim; ++d) {
    const double edge = axis_edges[d][p.base[d]], offset = p.offset[d], h = width(cell, d);
    for (std::size_t q = 0; q < units.size(); ++q)
      result[q][d] = edge + (offset + units[q][d]) * h;
  }
}

bool Grid::can_refine(const int cell) const
{
  for (int d = 0; d < dim; ++d)
    if (is_lost_to_round_off(width(cell, d) / 2., face_coordinate(cell, 2 * d)))
      return false;
  return place(cell).level < max_level(dim);
}
} // namespace ranksweep::internal
