#include <ranksweep/internal/rays/point_projection.h>

#include <ranksweep/internal/problem/anisotropy.h>

namespace ranksweep::internal
{
namespace
{
using Image = PointFlux::Image;

/// The coefficients of the moments on an own cell, a column each.
Matrix moments_on(const PointQuadrature &quadrature, const int cell)
{
  const PointFlux &flux = quadrature.flux;
  const Space &space = flux.problem.space;
  Matrix sum = Matrix::Zero(space.dofs_per_cell, n_harmonics(flux.order, flux.problem.model));
  Vector basis;
  quadrature.visit(cell, {}, [&](const Image &source, const Position &unit, const double weight) {
    space.basis_values(cell, unit, basis);
    basis *= weight;
    sum += basis.lazyProduct(
      flux.moments_at(source, space.grid.position(cell, unit), flux.order).transpose());
  });
  return space.root_volume(cell) * sum;
}

/// What the quadrature has miscounted is put right where it most likely was: in thick cells, far
/// more than in thin ones or in the outflow.
void restore_balance(const PointFlux &flux, PointProjection &projection)
{
  constexpr double doubt_of_outflow = 0.05;
  const DiscreteProblem &problem = flux.problem;
  const Space &space = problem.space;
  const Medium &medium = problem.media[flux.tracer.group];
  const Vector collisions =
    medium.scattering * projection.moments.col(0) + medium.absorption * projection.moments.col(0);
  Vector doubts(space.grid.n_cells());
  double doubtful = 0.;
  for (int cell = 0; cell < doubts.size(); ++cell) {
    doubts[cell] = std::min(1., medium.total_mean(cell) * space.grid.largest_width(cell));
    doubtful += doubts[cell] * space.cell_integral(collisions, cell);
  }
  const auto sum_of = [](const auto &all) { return std::accumulate(all.begin(), all.end(), 0.); };
  const double leaked = sum_of(projection.outflow),
               missing = flux.total_strength - sum_of(flux.lost_at_once) - leaked -
                         space.integral(collisions),
               factor = missing / (problem.communicator.sum(doubtful) + doubt_of_outflow * leaked);
  for (int cell = 0; cell < doubts.size(); ++cell)
    projection.moments.middleRows(Index{cell} * space.dofs_per_cell, space.dofs_per_cell) *=
      1. + factor * doubts[cell];
  for (int face = 0; face < 2 * problem.dim; ++face)
    projection.outflow[face] =
      (1. + factor * doubt_of_outflow) * projection.outflow[face] + flux.lost_at_once[face];
  projection.correction = std::abs(missing) / flux.total_strength;
}

} // namespace

Matrix currents_on(const PointQuadrature &quadrature, const int cell, const Plane &plane)
{
  const Space &space = quadrature.flux.problem.space;
  Matrix sum = Matrix::Zero(space.dofs_per_cell, 2);
  Vector basis;
  quadrature.visit(
    cell, plane, [&](const Image &source, const Position &unit, const double weight) {
      const double current =
        quadrature.flux.moments_at(source, space.grid.position(cell, unit), 1)[1 + plane.axis];
      space.basis_values(cell, unit, basis);
      for (int t = 0; t < space.dofs_per_face; ++t) {
        const int k = cell_dof(space.line.n, plane.axis, t, 0);
        sum(k, current > 0. ? 0 : 1) += weight * std::abs(current) * basis[k];
      }
    });
  return space.root_volume(cell) / std::sqrt(3.) * sum;
}

PointProjection project(const PointFlux &flux)
{
  const DiscreteProblem &problem = flux.problem;
  const Grid &grid = problem.grid;
  const Index s = problem.space.dofs_per_cell;
  PointProjection projection{
    Matrix::Zero(problem.space.n_dofs(), n_harmonics(flux.order, problem.model))};
  if (flux.images.empty())
    return projection;
  const PointQuadrature quadrature(flux);
  flux.tracer.share_out(grid.n_cells(), [&](const int cell) {
    projection.moments.middleRows(cell * s, s) = moments_on(quadrature, cell);
  });
  for (int face = 0; face < 2 * problem.dim; ++face) {
    const std::vector<int> &cells = grid.boundary_cells(face);
    Vector flows(problem.model.surfaces[face].is_open() ? length(cells) : 0);
    flux.tracer.share_out(length(flows), [&](const int i) {
      const Plane plane{face / 2, grid.face_coordinate(cells[i], face)};
      const Matrix currents = currents_on(quadrature, cells[i], plane);
      flows[i] = (currents(0, 1 - face % 2) - currents(0, face % 2)) *
                 grid.face_area(cells[i], face) / problem.space.root_volume(cells[i]);
    });
    projection.outflow[face] = problem.communicator.sum(flows.sum());
  }
  restore_balance(flux, projection);
  return projection;
}
} // namespace ranksweep::internal
