#include <ranksweep/internal/importance/point_attenuation.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/rays/point_quadrature.h>

namespace ranksweep::internal
{
namespace
{
/// Follows the rays of one group back to the sources, and books their depth where they gather it.
class Shading
{
public:
  Shading(const PointQuadrature &quadrature, const Index n_leaves)
    : by_zone(Matrix::Zero(length(quadrature.flux.problem.model.zones), n_quantities)),
      by_leaf(Vector::Zero(n_leaves)), quadrature(quadrature), flux(quadrature.flux),
      space(flux.problem.space)
  {
  }

  /// For a cell on which each moment of the flux has the given weights, a column each.
  void add_cell(const int cell, const Matrix &weights)
  {
    visit(cell, {}, flux.order, [&](const Vector &basis, const Vector &moments) {
      return space.root_volume(cell) * basis.dot(weights.lazyProduct(moments));
    });
  }

  /// For the weights of one side of a plane in a cell.
  void add_plane(const int cell, const Plane &plane, const int side, const Vector &weights)
  {
    visit(cell, plane, 1, [&](const Vector &basis, const Vector &moments) {
      const double current = moments[1 + plane.axis] / std::sqrt(3.);
      double sum = 0.;
      for (int t = 0; t < space.dofs_per_face && (current > 0.) == (side == 0); ++t) {
        const int k = cell_dof(space.line.n, plane.axis, t, 0);
        sum += weights[k] * basis[k];
      }
      return space.root_volume(cell) * sum * current;
    });
  }

  void add_samples(const std::vector<TallyWeights::Sample> &samples, const double factor)
  {
    for (const PointFlux::Image &source : flux.images)
      for (const auto &[x, weight] : samples)
        book(source, x,
             -factor * weight * flux.moments_at(source, x, flux.order, /*per_depth=*/true)[0]);
  }

  Matrix by_zone;
  Vector by_leaf;

private:
  /// `worth(basis, moments)` is what those moments at a point add to the result.
  template <typename Worth>
  void visit(const int cell, const std::optional<Plane> &plane, const int order, const Worth &worth)
  {
    Vector basis;
    quadrature.visit(
      cell, plane, [&](const PointFlux::Image &source, const Position &unit, const double weight) {
        const Position x = space.grid.position(cell, unit);
        space.basis_values(cell, unit, basis);
        book(source, x,
             -weight * worth(basis, flux.moments_at(source, x, order, /*per_depth=*/true)));
      });
  }

  void book(const PointFlux::Image &source, const Position &x, const double per_depth)
  {
    const double distance = distance_between(source.position, x);
    if (per_depth == 0. || distance == 0.)
      return;
    Position back = {};
    for (int d = 0; d < space.dim; ++d)
      back[d] = (source.position[d] - x[d]) / distance;
    flux.tracer.trace(x, back, [&](const Stretch &stretch) {
      const Zone &zone = flux.problem.model.zones[stretch.zone];
      const double per_sigma = per_depth * (std::min(stretch.to, distance) - stretch.from),
                   absorption = zone.material ? absorption_of(*zone.material, flux.tracer.group)
                                              : zone.absorption(stretch.middle());
      by_zone(stretch.zone, of_absorption) += per_sigma * absorption;
      by_zone(stretch.zone, of_scattering) += per_sigma * (stretch.sigma - absorption);
      by_leaf[stretch.leaf] += per_sigma * stretch.sigma;
      return stretch.to < distance;
    });
  }

  const PointQuadrature &quadrature;
  const PointFlux &flux;
  const Space &space;
};
} // namespace

void add_point_attenuation(const DiscreteProblem &problem, const std::vector<Matrix> &worth,
                           const TallyWeights &tally, Derivatives &derivatives)
{
  const RayMesh mesh(problem);
  const Index s = problem.space.dofs_per_cell;
  const std::optional<Plane> &plane = tally.tally.plane;
  Vector by_leaf = Vector::Zero(problem.grid.n_global_cells());
  for (int g = 0; g < length(worth); ++g) {
    const PointFlux flux(mesh, g, problem.phase_space.order);
    if (flux.images.empty())
      continue;
    const PointQuadrature quadrature(flux);
    Matrix weights = worth[g];
    std::vector<Shading> shadings(n_threads(), {quadrature, by_leaf.size()});
    for (const TallyWeights::Term &term : tally.sides[0])
      for (int i = 0; i < length(term.cells) && term.factors[g] != 0. && !plane; ++i)
        if (const auto own = term.samples.find(term.cells[i]); own != term.samples.end())
          shadings[0].add_samples(own->second, term.factors[g]);
        else
          weights.col(0).segment(s * term.cells[i], s) += term.factors[g] * term.weights.col(i);
    flux.tracer.share_out(length(shadings), [&](const int thread) {
      for (int cell = thread; cell < problem.grid.n_cells(); cell += length(shadings))
        shadings[thread].add_cell(cell, weights.middleRows(s * cell, s));
    });
    for (int side = 0; side < 2 && plane; ++side)
      for (const TallyWeights::Term &term : tally.sides[side])
        for (int i = 0; i < length(term.cells) && term.factors[g] != 0. && !tally.enters(side); ++i)
          shadings[0].add_plane(term.cells[i], *plane, side, term.factors[g] * term.weights.col(i));
    for (const Shading &shading : shadings) {
      derivatives.by_zone += shading.by_zone;
      by_leaf += shading.by_leaf;
    }
  }
  problem.communicator.sum_each(by_leaf);
  for (int leaf = 0; leaf < by_leaf.size(); ++leaf)
    if (const int cell = mesh.own_cell(leaf); cell >= 0)
      derivatives.by_cell[cell] += by_leaf[leaf];
}
} // namespace ranksweep::internal
