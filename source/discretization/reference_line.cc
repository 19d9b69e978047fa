#include <ranksweep/internal/discretization/reference_line.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>

namespace ranksweep::internal
{
using namespace dealii;

namespace
{
/// Two unit squares side by side. Basis function i of a square is p_i(x), and n·i is p_i(y).
struct ReferencePair {
  ReferencePair(const int degree, const bool is_right_refined)
    : fe(degree), face(fe, QGauss<1>(degree + 1), flags)
  {
    GridGenerator::subdivided_hyper_rectangle(mesh, {2, 1}, {0., 0.}, {2., 1.});
    if (is_right_refined) {
      std::next(mesh.begin())->set_refine_flag();
      mesh.execute_coarsening_and_refinement();
    }
    dofs.reinit(mesh);
    dofs.distribute_dofs(fe);
  }

  /// Makes `face` the face between the squares, or one half of it.
  void select_face(const unsigned int half = numbers::invalid_unsigned_int)
  {
    const DoFHandler<2>::active_cell_iterator left = dofs.begin();
    const DoFHandler<2>::active_cell_iterator right =
      left->face(1)->has_children() ? left->neighbor_child_on_subface(1, half) : left->neighbor(1);
    face.reinit(left, 1, half, right, 0, numbers::invalid_unsigned_int);
  }

  /// The number that `face` gives basis function k of the left (0) or the right (1) square.
  unsigned int dof(const int side, const unsigned int k) const
  {
    unsigned int number = 0;
    while (face.interface_dof_to_dof_indices(number)[side] != k)
      ++number;
    return number;
  }

  static inline const UpdateFlags flags =
    update_values | update_gradients | update_quadrature_points | update_JxW_values;
  const FE_DGQLegendre<2> fe;
  Triangulation<2> mesh;
  DoFHandler<2> dofs;
  FEInterfaceValues<2> face;
};

void integrate_cell(const ReferencePair &pair, ReferenceLine &line)
{
  FEValues<2> cell(pair.fe, QGauss<2>(line.n), ReferencePair::flags);
  cell.reinit(pair.mesh.begin_active());
  for (const unsigned int q : cell.quadrature_point_indices())
    for (int i = 0; i < line.n; ++i) {
      const double x = cell.quadrature_point(q)[0], dx = cell.JxW(q);
      line.hat[0][i] += (1. - x) * cell.shape_value(i, q) * dx;
      line.hat[1][i] += x * cell.shape_value(i, q) * dx;
      for (int k = 0; k < line.n; ++k) {
        line.upwind[i][k] -= cell.shape_grad(i, q)[0] * cell.shape_value(k, q) * dx;
        line.stiffness[i][k] += cell.shape_grad(i, q) * cell.shape_grad(k, q) * dx;
      }
    }
}

void integrate_face(ReferencePair &pair, ReferenceLine &line)
{
  pair.select_face();
  const FEInterfaceValues<2> &face = pair.face;
  for (int a = 0; a < 2; ++a)
    for (int i = 0; i < line.n; ++i) {
      // The face is the upper end of the left square, and the lower end of the right.
      line.end[1 - a][i] = face.get_fe_face_values(a).shape_value(i, 0);
      line.slope[1 - a][i] = face.get_fe_face_values(a).shape_grad(i, 0)[0];
      for (int b = 0; b < 2; ++b)
        for (int k = 0; k < line.n; ++k)
          for (unsigned int q = 0; q < face.n_quadrature_points; ++q) {
            const double jump = face.jump_in_shape_values(pair.dof(a, i), q) * face.JxW(q);
            line.jumps[a][b][i][k] += jump * face.jump_in_shape_values(pair.dof(b, k), q);
            line.jump_slopes[a][b][i][k] +=
              jump * face.average_of_shape_gradients(pair.dof(b, k), q)[0];
          }
    }

  // What flows out of the left square.
  for (int i = 0; i < line.n; ++i)
    for (int k = 0; k < line.n; ++k)
      line.upwind[i][k] += line.jumps[0][0][i][k];
}

void integrate_subfaces(ReferencePair &pair, ReferenceLine &line)
{
  const FEInterfaceValues<2> &face = pair.face;
  for (int half = 0; half < 2; ++half) {
    pair.select_face(half);
    for (int i = 0; i < line.n; ++i)
      for (int k = 0; k < line.n; ++k)
        for (unsigned int q = 0; q < face.n_quadrature_points; ++q)
          line.halves[half][i][k] += 2. * face.shape_value(false, pair.dof(1, line.n * i), q) *
                                     face.shape_value(true, pair.dof(0, line.n * k), q) *
                                     face.JxW(q);
  }
}

void scale_last_mode(const double factor, ReferenceLine &line)
{
  const int last = line.n - 1;
  const auto scale = [&](ReferenceLine::Table &table, const double on_row) {
    for (int k = 0; k < line.n; ++k) {
      table[last][k] *= on_row;
      table[k][last] *= factor;
    }
  };
  line.scales[last] = factor;
  scale(line.upwind, factor);
  scale(line.stiffness, factor);
  for (int a = 0; a < 2; ++a) {
    line.end[a][last] *= factor;
    line.slope[a][last] *= factor;
    line.hat[a][last] /= factor;
    scale(line.halves[a], 1. / factor);
    for (int b = 0; b < 2; ++b) {
      scale(line.jumps[a][b], factor);
      scale(line.jump_slopes[a][b], factor);
    }
  }
}
} // namespace

ReferenceLine::ReferenceLine(const int degree, const bool lumped) : n(degree + 1)
{
  AssertIndexRange(degree, max_modes);
  ReferencePair conforming(degree, false), hanging(degree, true);
  integrate_cell(conforming, *this);
  integrate_face(conforming, *this);
  integrate_subfaces(hanging, *this);
  scales.fill(1.);
  if (lumped)
    scale_last_mode(std::sqrt(degree / (2. * degree + 1.)), *this);
}
} // namespace ranksweep::internal
