#include <ranksweep/internal/discretization/reference_line.h>

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>

namespace ranksweep::internal
{
using namespace dealii;

GaussRule gauss_rule(const int n_points)
{
  const QGauss<1> quadrature(n_points);
  GaussRule rule{{}, quadrature.get_weights()};
  for (const Point<1> &point : quadrature.get_points())
    rule.points.push_back(point[0]);
  return rule;
}

ReferenceLine::ReferenceLine(const int degree) : n(degree + 1)
{
  Triangulation<1> line;
  GridGenerator::hyper_cube(line, 0., 1.);
  const FE_DGQLegendre<1> fe(degree);
  const UpdateFlags flags = update_values | update_gradients | update_quadrature_points;

  FEFaceValues<1> face(fe, QGauss<0>(1), flags);
  for (int side = 0; side < 2; ++side) {
    face.reinit(line.begin_active(), side);
    for (int i = 0; i < n; ++i) {
      end[side][i] = face.shape_value(i, 0);
      slope[side][i] = face.shape_grad(i, 0)[0];
    }
  }

  FEValues<1> cell(fe, QGauss<1>(n), flags | update_JxW_values);
  cell.reinit(line.begin_active());
  for (int i = 0; i < n; ++i) {
    for (int k = 0; k < n; ++k)
      upwind[i][k] = end[1][i] * end[1][k];
    for (const unsigned int q : cell.quadrature_point_indices()) {
      const double x = cell.quadrature_point(q)[0], dx = cell.JxW(q);
      hat[0][i] += (1. - x) * cell.shape_value(i, q) * dx;
      hat[1][i] += x * cell.shape_value(i, q) * dx;
      for (int k = 0; k < n; ++k) {
        upwind[i][k] -= cell.shape_grad(i, q)[0] * cell.shape_value(k, q) * dx;
        stiffness[i][k] += cell.shape_grad(i, q) * cell.shape_grad(k, q) * dx;
      }
    }
  }
}

ReferenceLine::Modes ReferenceLine::values(const double x) const
{
  static const auto legendre = Polynomials::Legendre::generate_complete_basis(max_modes - 1);
  Modes result{};
  for (int i = 0; i < n; ++i)
    result[i] = legendre[i].value(x);
  return result;
}
} // namespace ranksweep::internal
