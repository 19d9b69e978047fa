#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/point_table.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
namespace
{
/// A base cell along one axis, one of its parts at the finest level, and a coordinate there.
using Slice = std::tuple<int, int, double>;

/// The slices just below and just above a coordinate.
std::array<Slice, 2> slices_at(const Grid &grid, const int axis, const double x)
{
  if (axis >= grid.dim)
    return {};
  const std::vector<double> &edges = grid.edges(axis);
  const auto base_of = [&](const double y) {
    const auto above = std::upper_bound(edges.begin(), edges.end(), y);
    return std::clamp(static_cast<int>(above - edges.begin()) - 1, 0, length(edges) - 2);
  };
  const auto width_of = [&](const int base) { return edges[base + 1] - edges[base]; };
  const auto slice_at = [&](const double offset) {
    double place = x;
    if (grid.domain.is_periodic(axis))
      place -= std::floor((x + offset - edges.front()) / grid.extent(axis)) * grid.extent(axis);
    const int base = base_of(place + offset);
    const double n_parts = 1 << max_level(grid.dim),
                 part = (place + offset - edges[base]) / width_of(base) * n_parts;
    return Slice(base, std::clamp(part, 0., n_parts - 1.), place);
  };
  const double reach = std::max(snap_distance(edges), 1e-10 * width_of(base_of(x)));
  return {slice_at(-reach), slice_at(reach)};
}

/// Those of cells_around(), each once.
std::vector<PointInCell> cells_at(const Grid &grid, const Position &x)
{
  std::vector<PointInCell> cells;
  for (const PointInCell &cell : cells_around(grid, x))
    if (std::count(cells.begin(), cells.end(), cell) == 0)
      cells.push_back(cell);
  return cells;
}
} // namespace

std::vector<PointInCell> cells_around(const Grid &grid, const Position &x)
{
  const std::array slices = {slices_at(grid, 0, x[0]), slices_at(grid, 1, x[1]),
                             slices_at(grid, 2, x[2])};
  std::vector<PointInCell> cells;
  for (int corner = 0; corner < 1 << grid.dim; ++corner) {
    CellPlace place{{}, max_level(grid.dim), {}};
    Position image = {};
    for (int d = 0; d < grid.dim; ++d)
      std::tie(place.base[d], place.offset[d], image[d]) = slices[d][corner >> d & 1];
    if (const int cell = grid.find(place); cell != Grid::boundary)
      cells.emplace_back(cell, image);
  }
  return cells;
}

Vector basis_at(const Space &space, const int cell, const Position &x)
{
  const Grid &grid = space.grid;
  Position unit = {};
  for (int d = 0; d < grid.dim; ++d)
    unit[d] = (x[d] - grid.face_coordinate(cell, 2 * d)) / grid.width(cell, d);
  Vector basis;
  space.basis_values(cell, unit, basis);
  return basis / std::sqrt(grid.volume(cell));
}

std::vector<double> point_values(const Space &space, const Vector &field,
                                 const std::vector<Position> &points)
{
  AssertDimension(field.size(), space.n_dofs());
  std::vector<double> values(points.size()), counts(points.size());
  for (std::size_t i = 0; i < points.size(); ++i)
    for (const auto &[cell, x] : cells_at(space.grid, points[i])) {
      values[i] += basis_at(space, cell, x).dot(space.on_cell(field, cell));
      ++counts[i];
    }
  space.grid.communicator.sum_each(values);
  space.grid.communicator.sum_each(counts);
  for (std::size_t i = 0; i < points.size(); ++i)
    values[i] /= counts[i];
  return values;
}

GaussRule even_points(const int n_intervals)
{
  GaussRule rule;
  for (int i = 0; i <= n_intervals; ++i)
    rule.points.push_back(1. * i / n_intervals);
  return rule;
}

std::pair<double, double> value_range(const Space &space, const Vector &field,
                                      WorstPlace *const most_negative)
{
  // A multilinear function has its extremes at the corners.
  const int degree = space.line.n - 1;
  const PointTables tables(space, even_points(degree == 1 ? 1 : 2 * degree));
  double least = std::numeric_limits<double>::infinity(), largest = -least;
  Vector values;
  WorstPlace lowest;
  Vector peaks;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const PointTable &table = tables[cell];
    if (cell == 0 || &table != &tables[cell - 1]) {
      peaks = table.values.cwiseAbs().colwise().maxCoeff();
      peaks[0] = 0.;
    }
    // Most cells cannot reach the extremes so far.
    const auto coefficients = space.on_cell(field, cell);
    const double reach = peaks.dot(coefficients.cwiseAbs()), root = space.root_volume(cell);
    if (coefficients[0] - reach >= least * root && coefficients[0] + reach <= largest * root)
      continue;
    table.evaluate(space, field, cell, values);
    if (values.minCoeff() < least) {
      Index q = 0;
      least = values.minCoeff(&q);
      lowest.offer(-least, space.grid.position(cell, table.points[q]));
    }
    largest = std::max(largest, values.maxCoeff());
  }
  if (most_negative)
    *most_negative = lowest.of_all(space.grid.communicator);
  return {space.grid.communicator.min(least), space.grid.communicator.max(largest)};
}

double l2_distance(const Space &space, const Vector &field,
                   const std::function<double(const Position &)> &function)
{
  const PointTables tables(space, gauss_rule(space.line.n + 2));
  double sum = 0.;
  Vector values;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const PointTable &table = tables[cell];
    table.evaluate(space, field, cell, values);
    for (int q = 0; q < values.size(); ++q)
      values[q] -= function(space.grid.position(cell, table.points[q]));
    sum += space.grid.volume(cell) * table.weights.dot(values.cwiseAbs2());
  }
  return std::sqrt(space.grid.communicator.sum(sum));
}
} // namespace ranksweep::internal
