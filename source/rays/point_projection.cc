#include <ranksweep/internal/rays/point_projection.h>

#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/rays/gaps.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
/// The depth beyond which a place gets too little light to matter to the balance.
constexpr double dark = 25.;

/// A Gauss rule on intervals of [0, 1] that grow threefold on both sides of `focus`, from `finest`
/// up to `widest`.
GaussRule graded_rule(const GaussRule &gauss, const double focus, const double finest,
                      const double widest)
{
  if (std::min(finest, widest) >= 1.)
    return gauss;
  GaussRule rule;
  for (const double side : {-focus, 1. - focus})
    for (double near = 0.; near < std::abs(side);) {
      const double far = std::min({std::max(finest, 3. * near), near + widest, std::abs(side)});
      for (int i = 0; i < length(gauss.points); ++i) {
        rule.points.push_back(focus + std::copysign(near + (far - near) * gauss.points[i], side));
        rule.weights.push_back((far - near) * gauss.weights[i]);
      }
      near = far;
    }
  return rule;
}

/// Calls `use(point, weight)` for the tensor product.
template <typename Use>
void for_each_point(const std::array<GaussRule, 3> &rule, const Use &use)
{
  for (int k = 0; k < length(rule[2].points); ++k)
    for (int j = 0; j < length(rule[1].points); ++j)
      for (int i = 0; i < length(rule[0].points); ++i)
        use(Position{rule[0].points[i], rule[1].points[j], rule[2].points[k]},
            rule[0].weights[i] * rule[1].weights[j] * rule[2].weights[k]);
}

/// Integrates the flux over each own cell and open face, with a rule that suits each image.
class Projector
{
public:
  explicit Projector(const PointFlux &flux)
    : flux(flux), tracer(flux.tracer),
      problem(flux.problem), gauss{gauss_rule(problem.space.line.n),
                                   gauss_rule(problem.space.line.n + 1)}
  {
  }

  PointProjection project();

private:
  using Image = PointFlux::Image;

  /// A rule for an own cell, or for one of its faces unless that is negative, in its unit cube.
  std::array<GaussRule, 3> rule_for(const Image &source, int cell, int face) const;
  void find_pencils();
  void add_cell(int cell, Matrix &moments) const;
  double outflow_of(int cell, int face) const;
  void restore_balance(PointProjection &projection) const;

  const PointFlux &flux;
  const RayTracer &tracer;
  const DiscreteProblem &problem;
  const std::array<GaussRule, 2> gauss; ///< For a far cell, and for any other.
  std::map<int, CellIndex> n_parts; ///< Along each axis, of the own cells that a pencil crosses.
};

/// The flux changes within the distance to the source, and within a mean free path of a lit face.
/// So the rule is graded down to those lengths, towards the point that is nearest to the source.
std::array<GaussRule, 3> Projector::rule_for(const Image &source, const int cell,
                                             const int face) const
{
  // A cell is far beyond so many widths. What lies within the least share of a cell, or of a mean
  // free path, round the source is no more than that share of it.
  constexpr double far = 8., least_share = 1e-3, depth_of_interval = 2., most_slant = 20.;
  const Grid &grid = problem.grid;
  Position focus = {};
  for (int d = 0; d < problem.dim; ++d)
    focus[d] =
      face >= 0 && face / 2 == d
        ? face % 2
        : std::clamp((source.position[d] - grid.face_coordinate(cell, 2 * d)) / grid.width(cell, d),
                     0., 1.);
  const double sigma = problem.media[tracer.group].total_mean(cell),
               size = grid.largest_width(cell),
               distance = distance_between(grid.position(cell, focus), source.position),
               least = face >= 0 && distance > 0. ? 0. : least_share * std::min(size, 1. / sigma);

  const auto pencil = n_parts.find(cell);
  std::array<GaussRule, 3> rule;
  for (int d = 0; d < 3; ++d) {
    if (d >= problem.dim || (face >= 0 && face / 2 == d)) {
      rule[d] = {{focus[d]}, {1.}};
      continue;
    }
    const double width = grid.width(cell, d), steepest = most_slant * sigma * width;
    const auto depth_at = [&](const double place) {
      Position unit = {0.5, 0.5, 0.5};
      unit[d] = place;
      return flux.depth_to(source, grid.position(cell, unit));
    };
    double rise = 0.;
    if (face < 0 && steepest > depth_of_interval)
      if (const double first = depth_at(focus[d]); first < dark)
        rise = std::min(steepest, depth_at(focus[d] < 0.5 ? 1. : 0.) - first);
    const double finest =
      std::min(std::max(distance, least) / width, rise > 0. ? depth_of_interval / rise : HUGE_VAL);
    const bool is_easy = face < 0 && distance > far * size && rise < depth_of_interval / 2.;
    rule[d] = graded_rule(gauss[is_easy ? 0 : 1], focus[d], finest,
                          pencil == n_parts.end() ? 1. : 1. / std::max(1, pencil->second[d]));
  }
  return rule;
}

/// The light that passes a gap is a pencil, which may fall between the points of a wider cell. So
/// three rays fan out from the gap as it does, and cut the cells on their way into parts across it.
void Projector::find_pencils()
{
  // The edges are sharp, so with three points in each part, a pencil is right to a few per cent.
  constexpr double parts_of_pencil = 8.;
  const double most_parts = problem.dim == 2 ? 2000. : 100.;
  for (const Gap &gap : find_gaps(tracer.mesh, problem.media[tracer.group]))
    for (const Image &source : flux.images) {
      const double r = distance_between(source.position, gap.middle);
      if (r < gap.width || flux.depth_to(source, gap.middle) > dark)
        continue;
      for (const double side : {-0.5, 0., 0.5}) {
        Position way = gap.middle;
        way[gap.axis] += side * gap.width;
        const double size = distance_between(source.position, way);
        for (int d = 0; d < problem.dim; ++d)
          way[d] = (way[d] - source.position[d]) / size;
        tracer.trace(gap.middle, way, [&](const Stretch &stretch) {
          const int cell = tracer.mesh.own_cell(stretch.leaf);
          const double width = gap.width * (1. + stretch.from / r);
          if (cell >= 0 && problem.grid.width(cell, gap.axis) > width / 2.) {
            int &count = n_parts[cell][gap.axis];
            count = std::max(
              count, static_cast<int>(std::min(
                       most_parts, parts_of_pencil * problem.grid.width(cell, gap.axis) / width)));
          }
          return true;
        });
      }
    }
}

void Projector::add_cell(const int cell, Matrix &moments) const
{
  const Space &space = problem.space;
  Matrix sum = Matrix::Zero(space.dofs_per_cell, moments.cols());
  Vector basis;
  for (const Image &source : flux.images)
    for_each_point(rule_for(source, cell, -1), [&](const Position &unit, const double weight) {
      basis_values(space.line, space.dim, unit, basis);
      basis *= weight;
      sum += basis.lazyProduct(
        flux.moments_at(source, space.grid.position(cell, unit), flux.order).transpose());
    });
  moments.middleRows(cell * sum.rows(), sum.rows()) = space.root_volume(cell) * sum;
}

double Projector::outflow_of(const int cell, const int face) const
{
  double sum = 0.;
  for (const Image &source : flux.images)
    for_each_point(rule_for(source, cell, face), [&](const Position &unit, const double weight) {
      sum += weight * flux.moments_at(source, problem.grid.position(cell, unit), 1)[1 + face / 2];
    });
  return (face % 2 == 0 ? -sum : sum) / std::sqrt(3.) * problem.grid.area(cell, face / 2);
}

/// What the quadrature has miscounted is put right where it most likely was: in thick cells, far
/// more than in thin ones or in the outflow.
void Projector::restore_balance(PointProjection &projection) const
{
  constexpr double doubt_of_outflow = 0.05;
  const Space &space = problem.space;
  const Medium &medium = problem.media[tracer.group];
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

PointProjection Projector::project()
{
  const Grid &grid = problem.grid;
  PointProjection projection{
    Matrix::Zero(problem.space.n_dofs(), n_harmonics(flux.order, problem.dim))};
  if (flux.images.empty())
    return projection;
  find_pencils();
  tracer.share_out(grid.n_cells(), [&](const int cell) { add_cell(cell, projection.moments); });
  for (int face = 0; face < 2 * problem.dim; ++face) {
    const std::vector<int> &cells = grid.boundary_cells(face);
    Vector flows(problem.model.reflecting[face] ? 0 : length(cells));
    tracer.share_out(length(flows), [&](const int i) { flows[i] = outflow_of(cells[i], face); });
    projection.outflow[face] = problem.communicator.sum(flows.sum());
  }
  restore_balance(projection);
  return projection;
}
} // namespace

PointProjection project(const PointFlux &flux)
{
  return Projector(flux).project();
}
} // namespace ranksweep::internal
