#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
namespace
{
template <typename CellShape, int axis>
void stream(const Space &space, const bool backward, const double *x, double *y)
{
  constexpr int n = CellShape::n;
  constexpr Index s = CellShape::s;
  const Grid &grid = space.grid;
  const int side = backward ? 1 : 0;
  const ReferenceLine::Modes entry = space.line.end[side], exit = space.line.end[1 - side];
  ReferenceLine::Table own{};
  for (int i = 0; i < n; ++i)
    for (int k = 0; k < n; ++k)
      own[i][k] = backward ? space.line.upwind[k][i] : space.line.upwind[i][k];

  const std::vector<double> ghosts = grid.ghost_values(x, s);
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const int other = grid.neighbor(cell, 2 * axis + side);
    const double width = grid.width(cell, axis), scale = 1. / width;
    const double *here = x + cell * s, *upwind = here;
    double coupling = 0.;
    if (other != Grid::boundary) {
      upwind = grid.is_owned(other) ? x + other * s : &ghosts[(other - grid.n_cells()) * s];
      const double other_width = grid.width(other, axis);
      coupling = other_width == width ? 1. : std::sqrt(width / other_width);
    }
    for (int t = 0; t < CellShape::f; ++t) {
      double incoming = 0.;
      for (int k = 0; k < n; ++k)
        incoming += exit[k] * upwind[cell_dof(n, axis, t, k)];
      for (int i = 0; i < n; ++i) {
        double sum = -coupling * entry[i] * incoming;
        for (int k = 0; k < n; ++k)
          sum += own[i][k] * here[cell_dof(n, axis, t, k)];
        y[cell * s + cell_dof(n, axis, t, i)] = scale * sum;
      }
    }
  }
}
} // namespace

Space::Space(const Grid &grid, const int degree)
  : grid(grid), line(degree), dim(grid.dim), dofs_per_cell(power(degree + 1, dim)),
    dofs_per_face(power(degree + 1, dim - 1))
{
}

void Space::apply_streaming(const int axis, const bool backward, const double *x, double *y) const
{
  with_shape(dim, line.n, [&](auto shape) {
    using CellShape = decltype(shape);
    constexpr int last = CellShape::dim - 1;
    if (axis == 0)
      stream<CellShape, 0>(*this, backward, x, y);
    else if (axis == last)
      stream<CellShape, last>(*this, backward, x, y);
    else
      stream<CellShape, last / 2>(*this, backward, x, y);
  });
}

void Space::take_trace(const int face, const double *field, double *trace) const
{
  for (const int cell : grid.boundary_cells(face)) {
    const double *coefficients = field + Index{dofs_per_cell} * cell;
    const double scale = 1. / std::sqrt(grid.volume(cell));
    for (int t = 0; t < dofs_per_face; ++t) {
      double sum = 0.;
      for (int i = 0; i < line.n; ++i)
        sum += line.end[face % 2][i] * coefficients[cell_dof(line.n, face / 2, t, i)];
      *trace++ = scale * sum;
    }
  }
}

void Space::add_face_source(const int face, const double factor, const double *trace,
                            double *field) const
{
  visit_face_source(face, trace, [&](const int cell, const int k, const double value) {
    field[Index{dofs_per_cell} * cell + k] += factor * value;
  });
}

double Space::local_face_integral(const int face, const double *trace) const
{
  double sum = 0.;
  for (const int cell : grid.boundary_cells(face)) {
    sum += grid.area(cell, face / 2) * *trace;
    trace += dofs_per_face;
  }
  return sum;
}

double Space::integral(const Vector &field) const
{
  double sum = 0.;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    sum += cell_integral(field, cell);
  return grid.communicator.sum(sum);
}

Vector Space::one() const
{
  Vector field = Vector::Zero(n_dofs());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    on_cell(field, cell)[0] = std::sqrt(grid.volume(cell));
  return field;
}

Vector basis_values(const ReferenceLine &line, const int dim, const Position &unit)
{
  Vector result = Vector::Ones(power(line.n, dim));
  for (int d = 0; d < dim; ++d) {
    const ReferenceLine::Modes values = line.values(unit[d]);
    for (int k = 0; k < result.size(); ++k)
      result[k] *= values[k / power(line.n, d) % line.n];
  }
  return result;
}

PointTable::PointTable(const ReferenceLine &line, const int dim, const GaussRule &rule)
{
  const int n = length(rule.points), n_points = power(n, dim);
  points.assign(n_points, Position{});
  weights.setOnes(n_points);
  values.resize(n_points, power(line.n, dim));
  for (int q = 0; q < n_points; ++q) {
    for (int d = 0; d < dim; ++d) {
      const int i = q / power(n, d) % n;
      points[q][d] = rule.points[i];
      weights[q] *= rule.weights.empty() ? 0. : rule.weights[i];
    }
    values.row(q) = basis_values(line, dim, points[q]);
  }
}
} // namespace ranksweep::internal
