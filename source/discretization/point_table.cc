#include <ranksweep/internal/discretization/point_table.h>

namespace ranksweep::internal
{
namespace
{
GaussRule with_density(const ReferenceLine &line, GaussRule rule)
{
  for (int q = 0; q < length(rule.weights); ++q)
    rule.weights[q] *= line.density(rule.points[q]);
  return rule;
}
} // namespace

PointTable::PointTable(const ReferenceLine &first, const GaussRule &first_rule,
                       const ReferenceLine &others, const GaussRule &rule, const int dim)
{
  const int n = length(rule.points), n_points = power(n, dim);
  points.assign(n_points, Position{});
  weights.setOnes(n_points);
  values.resize(n_points, power(others.n, dim));
  Vector basis;
  for (int q = 0; q < n_points; ++q) {
    for (int d = 0; d < dim; ++d) {
      const GaussRule &along = d == 0 ? first_rule : rule;
      const int i = q / power(n, d) % n;
      points[q][d] = along.points[i];
      weights[q] *= along.weights.empty() ? 0. : along.weights[i];
    }
    tensor_values(first, others, dim, points[q], basis);
    values.row(q) = basis;
  }
  projector = values.transpose() * weights.asDiagonal();
}

PointTables::PointTables(const Space &space, const GaussRule &rule) : grid(space.grid)
{
  for (const ReferenceLine &first : space.ring_lines)
    tables.emplace_back(first, with_density(first, rule), space.line, rule, space.dim);
}

PointTables::PointTables(const Space &space, const GaussRule &rule, const int face)
  : grid(space.grid)
{
  for (const ReferenceLine &ring : space.ring_lines) {
    const ReferenceLine &first = face < 2 ? space.line : ring;
    tables.emplace_back(first, with_density(first, rule), space.line, rule, space.dim - 1);
    for (Position &point : tables.back().points)
      point = face_to_cell(point, face);
  }
}

PointTables::PointTables(const Space &space) : grid(space.grid)
{
  const GaussRule rule = space.line.nodes();
  for (const ReferenceLine &first : space.ring_lines)
    tables.emplace_back(first, first.nodes(), space.line, rule, space.dim);
}

Position face_to_cell(Position point, const int face)
{
  std::rotate(point.begin() + face / 2, point.end() - 1, point.end());
  point[face / 2] = face % 2;
  return point;
}

Position cell_to_face(Position point, const int face)
{
  std::rotate(point.begin() + face / 2, point.begin() + face / 2 + 1, point.end());
  return point;
}
} // namespace ranksweep::internal
