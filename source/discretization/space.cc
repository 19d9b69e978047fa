#include <ranksweep/internal/discretization/space.h>

#include <ranksweep/internal/base/long_vectors.h>
#include <ranksweep/internal/base/threads.h>

#include <deal.II/base/exceptions.h>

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

  const GhostedField field(space, x);
  const auto outflow = [&](const int cell, const int t) {
    double sum = 0.;
    for (int k = 0; k < n; ++k)
      sum += exit[k] * field.on(cell)[cell_dof(n, axis, t, k)];
    return sum;
  };

  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const double width = grid.width(cell, axis), scale = 1. / width;
    std::array<double, CellShape::f> incoming = {};
    grid.for_each_neighbor(cell, 2 * axis + side, [&](const Neighbor &upwind) {
      const double other_width = grid.width(upwind.cell, axis);
      const double coupling = other_width == width ? 1. : std::sqrt(width / other_width);
      for (int u = 0; u < CellShape::f; ++u)
        if (const double trace = coupling * outflow(upwind.cell, u); upwind.size == Neighbor::same)
          incoming[u] = trace;
        else
          for (int t = 0; t < CellShape::f; ++t)
            incoming[t] += space.interface(cell, 2 * axis, upwind).transfer(t, u) * trace;
    });
    for (int t = 0; t < CellShape::f; ++t)
      for (int i = 0; i < n; ++i) {
        double sum = -entry[i] * incoming[t];
        for (int k = 0; k < n; ++k)
          sum += own[i][k] * x[cell * s + cell_dof(n, axis, t, k)];
        y[cell * s + cell_dof(n, axis, t, i)] = scale * sum;
      }
  }
}

std::vector<ReferenceLine> lines_of_rings(const Grid &grid, const ReferenceLine &straight,
                                          const bool lumped)
{
  if (!grid.domain.is_round())
    return {straight};
  std::vector<ReferenceLine> lines;
  for (const Grid::Ring &ring : grid.all_rings())
    lines.emplace_back(straight.n - 1, lumped, grid.domain.radial_power(), ring.start);
  return lines;
}

Matrix as_matrix(const ReferenceLine::Table &table, const int n)
{
  return Matrix::NullaryExpr(n, n, [&](const Index i, const Index k) { return table[i][k]; });
}

/// For each basis function of so many axes, the product of the line's scales.
Vector products_along_axes(const ReferenceLine &line, const int n_axes)
{
  Vector scales = Vector::Ones(power(line.n, n_axes));
  for (int k = 0; k < scales.size(); ++k)
    for (int d = 0; d < n_axes; ++d)
      scales[k] *= line.scales[mode_along(line.n, d, k)];
  return scales;
}

/// Takes the rows of some cells, or of all, to the basis of in_true_basis() or back.
void change_basis(const Space &space, const std::vector<int> &cells, const bool to_legendre,
                  Eigen::Ref<Matrix> rows)
{
  const int n = space.line.n, s = space.dofs_per_cell;
  const Vector scales =
    products_along_axes(space.line, space.dim).array().pow(to_legendre ? 1. : -1.);
  std::vector<Matrix> along_radius; // To the straight line, or from it.
  for (int ring = 0; ring < length(space.ring_lines) && space.grid.domain.is_round(); ++ring) {
    const ReferenceLine &own = space.ring_lines[ring];
    const double root = std::sqrt(space.grid.all_rings()[ring].girth);
    along_radius.push_back(to_legendre
                             ? Matrix(as_matrix(space.line.coefficients_of(own), n) / root)
                             : Matrix(as_matrix(own.coefficients_of(space.line), n) * root));
  }
  for (Index column = 0; column < rows.cols(); ++column)
    for (int i = 0; i < rows.rows() / s; ++i) {
      Eigen::Map<Matrix> own(&rows(Index{s} * i, column), n, space.dofs_per_face);
      if (!to_legendre)
        own.reshaped().array() *= scales.array();
      if (!along_radius.empty())
        own = along_radius[space.grid.ring(cells.empty() ? i : cells[i])].lazyProduct(own).eval();
      if (to_legendre)
        own.reshaped().array() *= scales.array();
    }
}
} // namespace

Space::Space(const Grid &grid, const int degree, const bool lumped)
  : grid(grid), line(degree, lumped), dim(grid.dim), dofs_per_cell(power(degree + 1, dim)),
    dofs_per_face(power(degree + 1, dim - 1)), ring_lines(lines_of_rings(grid, line, lumped))
{
  root_volumes.reserve(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    root_volumes.push_back(std::sqrt(grid.volume(cell)));

  const Matrix identity = Matrix::Identity(dofs_per_face, dofs_per_face);
  interfaces.push_back({identity, identity});
  const Vector scales = products_along_axes(line, dim - 1);
  for (int subface = 0; subface < 1 << (dim - 1); ++subface) {
    Matrix restriction = Matrix::Ones(dofs_per_face, dofs_per_face);
    for (int b = 0, stride = 1; b < dim - 1; ++b, stride *= line.n)
      for (int t = 0; t < dofs_per_face; ++t)
        for (int u = 0; u < dofs_per_face; ++u)
          restriction(t, u) *=
            line.halves[subface >> b & 1][t / stride % line.n][u / stride % line.n];
    add_interfaces(restriction, 1 << (dim - 1), scales, scales);
  }
  for (int ring = 0;
       ring < length(ring_lines) && grid.domain.is_round() && dim > 1 && grid.is_refined();
       ++ring) {
    const ReferenceLine &fine = ring_lines[ring];
    const int half = std::max(0, grid.all_rings()[ring].half);
    const ReferenceLine coarse(degree, lumped, grid.domain.radial_power(),
                               std::max(0., grid.all_rings()[ring].start - half) / 2.);
    add_interfaces(as_matrix(fine.coefficients_of(coarse, half / 2., 0.5), line.n),
                   2. * fine.density(0.5) / coarse.density(half / 2. + 0.25),
                   products_along_axes(fine, 1), products_along_axes(coarse, 1));
  }
}

/// `restriction` gives the coefficients on a fine face of a coarse trace, and the ratio is of the
/// coarse area over the fine.
void Space::add_interfaces(const Matrix &restriction, const double area_ratio,
                           const Vector &fine_scales, const Vector &coarse_scales)
{
  const Matrix overlap = restriction / std::sqrt(area_ratio);
  interfaces.push_back({overlap, overlap, area_ratio});
  interfaces.push_back({overlap.transpose(),
                        coarse_scales.cwiseAbs2().cwiseInverse().asDiagonal() *
                          overlap.transpose() * fine_scales.cwiseAbs2().asDiagonal(),
                        1. / area_ratio});
}

Matrix Space::rows_of_cells(const ConstMatrixRef &fields, const std::vector<int> &cells) const
{
  const Index s = dofs_per_cell;
  Matrix rows(s * length(cells), fields.cols());
  constexpr Index ahead = 2; // The pieces lie too far apart for the processor to foresee them.
  for (Index j = 0; j < fields.cols(); ++j)
    for (int i = 0; i < length(cells); ++i) {
      __builtin_prefetch(fields.col(std::min(j + ahead, fields.cols() - 1)).data() + s * cells[i]);
      for (Index k = 0; k < s; ++k)
        rows(s * i + k, j) = fields(s * cells[i] + k, j);
    }
  return rows;
}

Matrix in_true_basis(const Space &space, const ConstMatrixRef &rows, const std::vector<int> &cells)
{
  Matrix result = rows;
  change_basis(space, cells, /*to_legendre=*/true, result);
  return result;
}

double Space::absolute_integral(const Vector &fields) const
{
  double sum = 0.;
  for (Index first = 0; first < fields.size(); first += n_dofs())
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      sum += root_volume(cell) * std::abs(fields[first + Index{dofs_per_cell} * cell]);
  return grid.communicator.sum(sum);
}

std::vector<double> Space::to_dof_values(const Eigen::Ref<const Vector> &field) const
{
  AssertDimension(field.size(), n_dofs());
  std::vector<double> values(field.begin(), field.end());
  Eigen::Map<Vector> scaled(values.data(), n_dofs());
  change_basis(*this, {}, /*to_legendre=*/true, scaled);
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    on_cell(scaled, cell) /= std::sqrt(grid.box_volume(cell));
  return values;
}

Vector Space::from_dof_values(const std::vector<double> &values) const
{
  AssertDimension(static_cast<Index>(values.size()), n_dofs());
  Vector field = Eigen::Map<const Vector>(values.data(), n_dofs());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    on_cell(field, cell) *= std::sqrt(grid.box_volume(cell));
  change_basis(*this, {}, /*to_legendre=*/false, field);
  return field;
}

void Space::apply_streaming(const int axis, const bool backward, const double *x, double *y) const
{
  AssertIndexRange(axis, dim);
  Assert(x != y || n_dofs() == 0, dealii::ExcMessage("Streaming cannot work in place."));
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
    const double scale = 1. / root_volume(cell);
    for (int t = 0; t < dofs_per_face; ++t) {
      double sum = 0.;
      for (int i = 0; i < line.n; ++i)
        sum +=
          line_of(cell, face / 2).end[face % 2][i] * coefficients[cell_dof(line.n, face / 2, t, i)];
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
    sum += grid.face_area(cell, face) * *trace;
    trace += dofs_per_face;
  }
  return sum;
}

double Space::integral(const Vector &field) const
{
  const auto add = [&](const Index first, const Index count, Vector &sums) {
    double sum = 0.;
    for (auto cell = static_cast<int>(first); cell < first + count; ++cell)
      sum += cell_integral(field, cell);
    sums[0] += sum;
  };
  return grid.communicator.sum(sum_over_pieces(grid.n_cells(), 1, add)[0]);
}

Vector Space::cell_sizes(const Eigen::Ref<const Vector> &field) const
{
  Vector sizes = fresh_vector(grid.n_cells());
  parallel_ranges(grid.n_cells(), [&](const int begin, const int end) {
    for (int cell = begin; cell < end; ++cell)
      sizes[cell] = on_cell(field, cell).lpNorm<Eigen::Infinity>() / root_volume(cell);
  });
  return sizes;
}

Vector Space::piecewise_constant(const Vector &values) const
{
  AssertDimension(values.size(), grid.n_cells());
  Vector field = evaluated(Vector::Zero(n_dofs()));
  parallel_ranges(grid.n_cells(), [&](const int begin, const int end) {
    for (int cell = begin; cell < end; ++cell)
      on_cell(field, cell)[0] = values[cell] * root_volume(cell);
  });
  return field;
}

Vector Space::one() const
{
  return piecewise_constant(Vector::Ones(grid.n_cells()));
}

std::vector<double> Space::mirror_signs(const int octant) const
{
  std::vector<double> signs(dofs_per_cell, 1.);
  for (int axis = grid.domain.is_round() ? 1 : 0; axis < dim; ++axis)
    for (int t = 0; is_backward(octant, axis) && t < dofs_per_face; ++t)
      for (int i = 1; i < line.n; i += 2)
        signs[cell_dof(line.n, axis, t, i)] *= -1.;
  return signs;
}

void add_tensor_product(const int n, const int axis, const double factor,
                        const ReferenceLine::Table &along, const Matrix &across,
                        Eigen::Ref<Matrix> block)
{
  AssertDimension(block.rows(), n * across.rows());
  for (int u = 0; u < across.cols(); ++u)
    for (int t = 0; t < across.rows(); ++t)
      for (int k = 0; k < n && across(t, u) != 0.; ++k)
        for (int i = 0; i < n; ++i)
          block(cell_dof(n, axis, t, i), cell_dof(n, axis, u, k)) +=
            factor * along[i][k] * across(t, u);
}

void tensor_values(const ReferenceLine &first, const ReferenceLine &others, const int dim,
                   const Position &unit, Vector &values)
{
  values.resize(power(first.n, dim));
  values[0] = 1.;
  for (int d = 0, size = 1; d < dim; ++d, size *= first.n) {
    const ReferenceLine::Modes modes = (d == 0 ? first : others).values(unit[d]);
    for (int i = first.n - 1; i >= 0; --i)
      for (int k = 0; k < size; ++k)
        values[i * size + k] = modes[i] * values[k];
  }
}

} // namespace ranksweep::internal
