#include <ranksweep/internal/discretization/evaluation.h>

namespace ranksweep::internal
{
namespace
{
/// How near a point must be to an edge of an axis to lie on it.
double snap_distance(const std::vector<double> &edges)
{
  return 1e-14 * std::max(std::abs(edges.front()), std::abs(edges.back()));
}

/// The one or two cells along an axis that hold a coordinate.
std::vector<int> cells_at(const std::vector<double> &edges, const double x)
{
  const int last = length(edges) - 2;
  const auto above = std::upper_bound(edges.begin(), edges.end(), x);
  const int i = std::clamp(static_cast<int>(above - edges.begin()) - 1, 0, last);
  const double reach = std::max(snap_distance(edges), 1e-10 * (edges[i + 1] - edges[i]));
  if (i > 0 && x - edges[i] <= reach)
    return {i - 1, i};
  if (i < last && edges[i + 1] - x <= reach)
    return {i, i + 1};
  return {i};
}

double local_value(const Space &space, const Vector &field, const Position &x)
{
  const Grid &grid = space.grid;
  std::array<std::vector<int>, 3> cells = {{{0}, {0}, {0}}};
  for (int d = 0; d < grid.dim; ++d)
    cells[d] = cells_at(grid.edges(d), x[d]);

  double sum = 0.;
  for (const int k : cells[2])
    for (const int j : cells[1])
      for (const int i : cells[0])
        if (const int cell = grid.find({i, j, k}); cell != Grid::boundary) {
          Position unit = {};
          for (int d = 0; d < grid.dim; ++d)
            unit[d] = (x[d] - grid.edges(d)[grid.index(cell)[d]]) / grid.width(cell, d);
          sum += basis_values(space.line, grid.dim, unit).dot(space.on_cell(field, cell)) /
                 std::sqrt(grid.volume(cell));
        }
  return sum / (length(cells[0]) * length(cells[1]) * length(cells[2]));
}
} // namespace

bool is_inside(const Model &model, const Position &x)
{
  for (int d = 0; d < model.dim; ++d) {
    const std::vector<double> &planes = model.mesh[d].planes;
    if (!(x[d] >= planes.front() - snap_distance(planes) &&
          x[d] <= planes.back() + snap_distance(planes)))
      return false;
  }
  return true;
}

std::vector<double> point_values(const Space &space, const Vector &field,
                                 const std::vector<Position> &points)
{
  std::vector<double> values;
  values.reserve(points.size());
  for (const Position &x : points)
    values.push_back(local_value(space, field, x));
  space.grid.communicator.sum_each(values);
  return values;
}

GaussRule even_points(const int n_intervals)
{
  GaussRule rule;
  for (int i = 0; i <= n_intervals; ++i)
    rule.points.push_back(1. * i / n_intervals);
  return rule;
}

std::pair<double, double> value_range(const Space &space, const Vector &field)
{
  // A multilinear function has its extremes at the corners.
  const int degree = space.line.n - 1;
  const PointTable table(space.line, space.dim, even_points(degree == 1 ? 1 : 2 * degree));
  double least = std::numeric_limits<double>::infinity(), largest = -least;
  Vector values;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    table.evaluate(space, field, cell, values);
    least = std::min(least, values.minCoeff());
    largest = std::max(largest, values.maxCoeff());
  }
  return {space.grid.communicator.min(least), space.grid.communicator.max(largest)};
}

double l2_distance(const Space &space, const Vector &field,
                   const std::function<double(const Position &)> &function)
{
  const PointTable table(space.line, space.dim, gauss_rule(space.line.n + 2));
  double sum = 0.;
  Vector values;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    table.evaluate(space, field, cell, values);
    for (int q = 0; q < values.size(); ++q)
      values[q] -= function(space.grid.position(cell, table.points[q]));
    sum += space.grid.volume(cell) * table.weights.dot(values.cwiseAbs2());
  }
  return std::sqrt(space.grid.communicator.sum(sum));
}
} // namespace ranksweep::internal
