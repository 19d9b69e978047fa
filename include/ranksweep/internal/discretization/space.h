#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/discretization/grid.h>
#include <ranksweep/internal/discretization/reference_line.h>

namespace ranksweep::internal
{
/// Values below this count as zero, as the squares of their errors would underflow.
constexpr double negligible_flux = 1e-120;

/// Writes the products of the polynomials of `first` along x and of `others` along the other axes.
void tensor_values(const ReferenceLine &first, const ReferenceLine &others, int dim,
                   const Position &unit, Vector &values);

/// The place in Space::interfaces of what a cell shares with a neighbour across a face.
inline int interface_number(const Grid &grid, const int cell, const int face, const Neighbor &other)
{
  if (other.size == Neighbor::same)
    return 0;
  const bool spans_radius = grid.domain.is_round() && face >= 2;
  const int fine = other.size == Neighbor::finer ? other.cell : cell;
  return other.size + 2 * (spans_radius ? (1 << (grid.dim - 1)) + grid.ring(fine) : other.subface);
}

/// The discontinuous Q^K space of the DoFHandler, in flat arrays.
///
/// A field holds the coefficients of the own cells, in the basis that is orthonormal on each
/// physical cell; so its 2-norm is the L² norm. In a straight box they are the DoFHandler's values,
/// in its order, times the root of the cell's volume. A *trace* holds, for each own cell on one
/// face of the box, the coefficients in the basis that is orthonormal on the unit face.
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

  /// The polynomials of an own cell or a ghost along an axis. They are `line`, but for a radius.
  const ReferenceLine &line_of(const int cell, const int axis) const
  {
    return axis == 0 ? ring_lines[grid.ring(cell)] : line;
  }

  /// Writes the basis of a cell's unit cube at one point.
  void basis_values(const int cell, const Position &unit, Vector &values) const
  {
    tensor_values(line_of(cell, 0), line, dim, unit, values);
  }

  /// What the weight of a rule on a cell's unit cube is multiplied by at a point.
  double density(const int cell, const Position &unit) const
  {
    return line_of(cell, 0).density(unit[0]);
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

  /// A field as the DoFHandler's values, and back.
  std::vector<double> to_dof_values(const Eigen::Ref<const Vector> &field) const;
  Vector from_dof_values(const std::vector<double> &values) const;

  void take_trace(int face, const double *field, double *trace) const;

  /// Calls `use(cell, k, value)` with the face integral of the trace times each basis function.
  template <typename Use>
  void visit_face_source(const int face, const double *trace, const Use &use) const
  {
    for (const int cell : grid.boundary_cells(face)) {
      const ReferenceLine &across = line_of(cell, face / 2);
      const double scale = across.areas[face % 2] * root_volume(cell) / grid.width(cell, face / 2);
      for (int t = 0; t < dofs_per_face; ++t, ++trace)
        for (int i = 0; i < line.n; ++i)
          use(cell, cell_dof(line.n, face / 2, t, i), scale * across.end[face % 2][i] * *trace);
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

  /// ±1 for each coefficient of a cell: what it takes to mirror the backward axes of an octant. A
  /// radius has no symmetry, and is left as it is.
  std::vector<double> mirror_signs(int octant) const;

  const Grid &grid;
  const ReferenceLine line;
  const int dim;
  const int dofs_per_cell;
  const int dofs_per_face;
  const std::vector<ReferenceLine> ring_lines; ///< For each ring of the grid.

  /// The matrices between the two sides of a face.
  struct Interface {
    /// ∫ q_t r_u over what a cell's face shares with a neighbour's, where their bases q and r are
    /// orthonormal on those faces.
    Matrix overlap;

    /// What a sweep multiplies the neighbour's trace by. It is the overlap, except that in a lumped
    /// space fine traces are still projected exactly: else a slope along a hanging face would count
    /// as a jump.
    Matrix transfer;

    double area_ratio = 1.; ///< The neighbour's face over the cell's.

    /// The transfer between traces in the bases of the unit faces.
    Matrix on_unit_faces() const { return std::sqrt(area_ratio) * transfer; }
  };

  const Interface &interface(const int cell, const int face, const Neighbor &other) const
  {
    return interfaces[interface_number(grid, cell, face, other)];
  }

  /// That of two equal faces comes first. Then come those with a coarser neighbour and with a finer
  /// one, for each subface and then for each ring.
  std::vector<Interface> interfaces;

private:
  void add_interfaces(const Matrix &restriction, double area_ratio, const Vector &fine_scales,
                      const Vector &coarse_scales);

  std::vector<double> root_volumes;
};

/// The rows of some cells, or of all, in the Legendre basis that is orthonormal on a cell's box
/// even if the space is lumped or round. Files hold that.
Matrix in_true_basis(const Space &space, const ConstMatrixRef &rows,
                     const std::vector<int> &cells = {});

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

} // namespace ranksweep::internal
