#include <ranksweep/internal/base/lists.h>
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
    }

  // What flows out of the left square.
  for (int i = 0; i < line.n; ++i)
    for (int k = 0; k < line.n; ++k)
      line.upwind[i][k] += line.end[1][i] * line.end[1][k];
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
} // namespace

ReferenceLine::ReferenceLine(const int degree, const bool lumped) : n(degree + 1)
{
  AssertIndexRange(degree, max_modes);
  ReferencePair conforming(degree, false), hanging(degree, true);
  integrate_cell(conforming, *this);
  integrate_face(conforming, *this);
  integrate_subfaces(hanging, *this);
  scales.fill(1.);
  for (int i = 0; i < n; ++i) { // Bonnet's recurrence.
    centres[i] = 0.5;
    steps[i] = i == 0 ? 0. : 1. / inverse_steps[i - 1];
    inverse_steps[i] = 2. * std::sqrt(4. - 1. / ((i + 1) * (i + 1)));
  }
  if (lumped)
    lump();
}

ReferenceLine::ReferenceLine(const int degree, const bool lumped, const int radial_power,
                             const double start)
  : n(degree + 1), radial_power(radial_power), start(start)
{
  const double inner = start / (start + 1.);
  areas[1] = radial_power == 1 ? 2. / (1. + inner) : 3. / (1. + inner + inner * inner);
  areas[0] = density(0.);
  find_recurrence();
  end = {values(0.), values(1.)};
  slope = {slopes(0.), slopes(1.)};

  const auto [points, weights] = measure();
  for (int q = 0; q < length(points); ++q) {
    const double x = points[q], dx = weights[q];
    const Modes value = values(x), rise = slopes(x);
    for (int i = 0; i < n; ++i)
      for (int k = 0; k < n; ++k) {
        upwind[i][k] -= rise[i] * value[k] * dx;
        curvature[i][k] += value[i] * value[k] * radial_power / (start + x) * dx;
        stiffness[i][k] += rise[i] * rise[k] * dx;
      }
  }
  for (int i = 0; i < n; ++i)
    for (int k = 0; k < n; ++k)
      upwind[i][k] += areas[1] * end[1][i] * end[1][k];
  hat = {{{1. - centres[0], -steps[1]}, {centres[0], steps[1]}}};
  if (lumped)
    lump();
}

GaussRule ReferenceLine::measure() const
{
  GaussRule rule = gauss_rule(n + 2);
  for (int q = 0; q < length(rule.points); ++q)
    rule.weights[q] *= density(rule.points[q]);
  return rule;
}

/// Stieltjes's procedure.
void ReferenceLine::find_recurrence()
{
  const auto [points, weights] = measure();
  scales.fill(1.);
  for (int i = 0; i < n; ++i) {
    for (int q = 0; q < length(points); ++q)
      centres[i] += weights[q] * points[q] * std::pow(values(points[q])[i], 2);
    if (i + 1 == n)
      break;
    inverse_steps[i] = 1.;
    double square = 0.;
    for (int q = 0; q < length(points); ++q)
      square += weights[q] * std::pow(values(points[q])[i + 1], 2);
    steps[i + 1] = std::sqrt(square);
    inverse_steps[i] = 1. / steps[i + 1];
  }
}

/// The derivative of the recurrence. It is used before any scaling.
ReferenceLine::Modes ReferenceLine::slopes(const double x) const
{
  const Modes value = values(x);
  Modes result{};
  for (int i = 0; i + 1 < n; ++i)
    result[i + 1] =
      (value[i] + (x - centres[i]) * result[i] - (i > 0 ? steps[i] * result[i - 1] : 0.)) *
      inverse_steps[i];
  return result;
}

/// The inner points are the Gauss points of x (1 - x) ρ. A weight is the integral of the Lagrange
/// polynomial of its point.
GaussRule ReferenceLine::nodes() const
{
  if (radial_power == 0)
    return lobatto_rule(n);
  const GaussRule exact = measure();
  GaussRule bubble = exact, rule{{0.}, std::vector<double>(n)};
  for (int q = 0; q < length(exact.points); ++q)
    bubble.weights[q] *= exact.points[q] * (1. - exact.points[q]);
  if (n > 2)
    append(rule.points, gauss_rule_of(bubble, n - 2).points);
  rule.points.push_back(1.);
  for (int i = 0; i < n; ++i)
    for (int q = 0; q < length(exact.points); ++q) {
      double term = exact.weights[q];
      for (int k = 0; k < n; ++k)
        term *=
          k == i ? 1. : (exact.points[q] - rule.points[k]) / (rule.points[i] - rule.points[k]);
      rule.weights[i] += term;
    }
  return rule;
}

ReferenceLine::Table ReferenceLine::coefficients_of(const ReferenceLine &other, const double offset,
                                                    const double stretch) const
{
  Table table{};
  const auto [points, weights] = measure();
  for (int q = 0; q < length(points); ++q) {
    const Modes here = values(points[q]), there = other.values(offset + stretch * points[q]);
    for (int i = 0; i < n; ++i)
      for (int k = i; k < n; ++k)
        table[i][k] += weights[q] * here[i] * there[k] / (scales[i] * scales[i]);
  }
  return table;
}

void ReferenceLine::lump()
{
  const int last = n - 1;
  const auto [points, weights] = nodes();
  double square = 0.;
  for (int q = 0; q < n; ++q)
    square += weights[q] * std::pow(values(points[q])[last], 2);
  const double factor = scales[last] = 1. / std::sqrt(square);

  const auto scale = [&](Table &table, const double on_row) {
    for (int k = 0; k < n; ++k) {
      table[last][k] *= on_row;
      table[k][last] *= factor;
    }
  };
  for (Table *table : {&upwind, &curvature, &stiffness})
    scale(*table, factor);
  for (int a = 0; a < 2; ++a) {
    end[a][last] *= factor;
    slope[a][last] *= factor;
    hat[a][last] /= factor;
    scale(halves[a], 1. / factor);
  }
}
} // namespace ranksweep::internal
