#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/discretization/grid.h>
#include <ranksweep/internal/discretization/reference_line.h>

namespace ranksweep::internal
{
/// Values below this count as zero, as the squares of their errors would underflow.
constexpr double negligible_flux = 1e-120;

/// The discontinuous Q^K space of the DoFHandler, in flat arrays.
///
/// A field holds the coefficients of the own cells, in the Legendre basis that is orthonormal on
/// each physical cell; so its 2-norm is the L² norm. They are the DoFHandler's values, in its
/// order, times the root of the cell's volume. A *trace* holds, for each own cell on one face of
/// the box, the coefficients in the Legendre basis that is orthonormal on the unit face.
class Space
{
public:
  /// For `lumped`, see ReferenceLine. Norms are then those of its rule.
  Space(const Grid &grid, int degree, bool lumped = false);

  Index n_dofs() const { return Index{dofs_per_cell} * grid.n_cells(); }
  Index n_global_dofs() const { return dofs_per_cell * grid.n_global_cells(); }
  Index n_trace_dofs(const int face) const
  {
    return Index{dofs_per_face} * length(grid.boundary_cells(face));
  }

  /// The factor from a cell's values to its coefficients.
  double root_volume(const int cell) const { return root_volumes[cell]; }

  /// The coefficients of one cell.
  template <typename FieldVector>
  auto on_cell(FieldVector &field, const int cell) const
  {
    return field.segment(Index{dofs_per_cell} * cell, dofs_per_cell);
  }

  /// The rows of some fields that belong to the given cells.
  Matrix rows_of_cells(const ConstMatrixRef &fields, const std::vector<int> &cells) const;

  /// y is the upwind derivative of x along an axis, for particles that move forward or backward at
  /// unit speed with no inflow. The two matrices are transposes. Collective.
  void apply_streaming(int axis, bool backward, const double *x, double *y) const;

  /// ∫ q_t r_u over what a face shares with a neighbour, where the bases q of the cell's face and r
  /// of the neighbour's are orthonormal on those faces.
  const Matrix &overlap(const Neighbor &neighbor) const
  {
    return overlaps[4 * neighbor.size + neighbor.subface];
  }

  /// What a sweep multiplies the neighbour's trace by. It is the overlap, except that in a lumped
  /// space fine traces are still projected exactly: else a slope along a hanging face would count
  /// as a jump.
  const Matrix &transfer(const Neighbor &neighbor) const
  {
    return transfers[4 * neighbor.size + neighbor.subface];
  }

  /// The factors from the coefficients of a cell to those of the truly orthonormal basis.
  Vector basis_scales() const;

  /// A field as the DoFHandler's values, and back.
  std::vector<double> to_dof_values(const Eigen::Ref<const Vector> &field) const;
  Vector from_dof_values(const std::vector<double> &values) const;

  void take_trace(int face, const double *field, double *trace) const;

  /// Calls `use(cell, k, value)` with the face integral of the trace times each basis function.
  template <typename Use>
  void visit_face_source(const int face, const double *trace, const Use &use) const
  {
    for (const int cell : grid.boundary_cells(face)) {
      const double scale = root_volume(cell) / grid.width(cell, face / 2);
      for (int t = 0; t < dofs_per_face; ++t, ++trace)
        for (int i = 0; i < line.n; ++i)
          use(cell, cell_dof(line.n, face / 2, t, i), scale * line.end[face % 2][i] * *trace);
    }
  }

  /// Adds `factor` times those integrals to a field.
  void add_face_source(int face, double factor, const double *trace, double *field) const;

  /// The integral of a trace times a field over this rank's part of the face.
  double face_product(const int face, const Vector &trace, const double *field) const
  {
    double sum = 0.;
    visit_face_source(face, trace.data(), [&](const int cell, const int k, const double value) {
      sum += value * field[Index{dofs_per_cell} * cell + k];
    });
    return sum;
  }

  /// The integral of a trace over this rank's part of the face.
  double local_face_integral(int face, const double *trace) const;

  double cell_integral(const Vector &field, const int cell) const
  {
    return root_volume(cell) * field[Index{dofs_per_cell} * cell];
  }
  double integral(const Vector &field) const;

  /// That of the sizes of the cells' means, so that no place makes up for another. Several fields
  /// may stand one after another.
  double absolute_integral(const Vector &fields) const;

  double norm(const Vector &field) const { return internal::norm(grid.communicator, field); }

  /// The size of a field on each own cell: its largest coefficient, in the units of its values.
  Vector cell_sizes(const Eigen::Ref<const Vector> &field) const;

  /// The field that has the given value on each own cell.
  Vector piecewise_constant(const Vector &values) const;

  /// The field that is 1 everywhere.
  Vector one() const;

  /// ±1 for each coefficient of a cell: what it takes to mirror the backward axes of an octant.
  std::vector<double> mirror_signs(int octant) const;

  const Grid &grid;
  const ReferenceLine line;
  const int dim;
  const int dofs_per_cell;
  const int dofs_per_face;

private:
  std::array<Matrix, 12> overlaps, transfers;
  std::vector<double> root_volumes;
};

/// Rows of whole cells, in the basis that is truly orthonormal even if the space is lumped.
Matrix in_true_basis(const Space &space, const ConstMatrixRef &rows);

/// A field on the own cells and the ghosts.
class GhostedField
{
public:
  /// Collective. It keeps the pointer, and copies only the ghosts.
  GhostedField(const Space &space, const double *field)
    : own(field), ghosts(space.grid.ghost_values(field, space.dofs_per_cell)),
      s(space.dofs_per_cell), n_cells(space.grid.n_cells())
  {
  }

  const double *on(const int cell) const
  {
    return cell < n_cells ? own + s * cell : &ghosts[s * (cell - n_cells)];
  }

private:
  const double *own;
  const std::vector<double> ghosts;
  const Index s;
  const int n_cells;
};

/// Adds to a block of two cells `factor` times the tensor product of a matrix along an axis and one
/// on the faces across it.
void add_tensor_product(int n, int axis, double factor, const ReferenceLine::Table &along,
                        const Matrix &across, Eigen::Ref<Matrix> block);

/// The basis of the unit cube, tabulated on a tensor product of points with x fastest.
struct PointTable {
  /// `weights` may be empty if the points are not for integration.
  PointTable(const ReferenceLine &line, int dim, const GaussRule &rule);

  /// The values of a field at the points of one cell.
  void evaluate(const Space &space, const Vector &field, const int cell, Vector &result) const
  {
    result = values.lazyProduct(space.on_cell(field, cell)) * (1. / space.root_volume(cell));
  }

  std::vector<Position> points;
  Vector weights;
  Matrix values; ///< A row a point, a column a basis function.
};

/// Writes the basis of the unit cube at one point.
void basis_values(const ReferenceLine &line, int dim, const Position &unit, Vector &values);

/// Adds the leading columns of `weight` · basis · basisᵀ to `block`.
void add_outer_product(double weight, const Vector &basis, Matrix &block);
} // namespace ranksweep::internal
