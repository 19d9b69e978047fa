#include <ranksweep/internal/rays/point_flux.h>

#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/rays/gaps.h>

namespace ranksweep::internal
{
namespace
{
/// The depth beyond which a place gets too little light to matter to the balance.
constexpr double dark = 25.;

double distance_between(const Position &a, const Position &b)
{
  return std::sqrt(std::pow(a[0] - b[0], 2) + std::pow(a[1] - b[1], 2) + std::pow(a[2] - b[2], 2));
}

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
} // namespace

std::optional<std::string> obstacle_to_first_collisions(const Model &model)
{
  if (!model.discretization.first_collision)
    return "Discretization/First collision is false.";
  if (model.dim == 1)
    return "in a slab they are planes, which cause no ray effects.";
  if (!model.is_steady())
    return "the problem depends on time.";
  for (int d = 0; d < model.dim; ++d)
    if (model.reflecting[2 * d] && model.reflecting[2 * d + 1])
      return "opposite mirrors give them endless images.";
  return std::nullopt;
}

std::vector<Position> mirror_images(const Model &model, const Position &x)
{
  std::vector<Position> images = {x};
  for (int d = 0; d < model.dim; ++d)
    for (Position image : std::vector<Position>(images))
      for (int side = 0; side < 2; ++side)
        if (const auto &planes = model.mesh[d].planes; model.reflecting[2 * d + side]) {
          image[d] = 2. * (side == 0 ? planes.front() : planes.back()) - x[d];
          images.push_back(image);
        }
  return images;
}

PointFlux::PointFlux(const RayMesh &mesh, const int group, const int order)
  : tracer(mesh, group), problem(mesh.problem),
    order(order), gauss{gauss_rule(problem.space.line.n), gauss_rule(problem.space.line.n + 1)}
{
  const Model &model = problem.model;
  for (const PointEmitter &source : model.point_sources) {
    const double strength = source.strength(source.position) * factor_of(source.spectrum, group);
    if (strength == 0.)
      continue;
    total_strength += strength;
    Position x = source.position;
    std::vector<int> open_faces;
    for (int face = 0; face < 2 * model.dim; ++face) {
      const std::vector<double> &edges = problem.grid.edges(face / 2);
      if (const double plane = face % 2 == 0 ? edges.front() : edges.back();
          std::abs(x[face / 2] - plane) <= snap_distance(edges)) {
        x[face / 2] = plane;
        if (!model.reflecting[face])
          open_faces.push_back(face);
      }
    }
    for (const int face : open_faces)
      lost_at_once[face] +=
        strength * (1. - std::pow(0.5, length(open_faces))) / length(open_faces);
    for (const Position &image : mirror_images(model, x))
      images.push_back({image, strength});
  }

  // So many angles give the integral to 3e-4 at any depth. No harmonic vanishes at the azimuth 1.
  const GaussRule polar = gauss_rule(16 + order);
  const auto harmonics = [&](const double angle) {
    return harmonics_at(std::max(order, 1), 2, unit_vector({angle, 1.}, 2));
  };
  slants.resize(length(polar.points));
  polar_weights.resize(n_harmonics(std::max(order, 1), 2), slants.size());
  for (int k = 0; k < slants.size(); ++k) {
    slants[k] = 1. / std::sin(M_PI_2 * polar.points[k]);
    polar_weights.col(k) = M_PI_2 * polar.weights[k] *
                           harmonics(M_PI_2 * polar.points[k]).cwiseQuotient(harmonics(M_PI_2));
  }
}

double PointFlux::depth_to(const Image &source, const Position &x) const
{
  const double r = distance_between(source.position, x);
  Position back = {};
  for (int d = 0; d < problem.dim; ++d)
    back[d] = (source.position[d] - x[d]) / r;
  return r > 0. ? tracer.depth(x, back, r) : 0.;
}

Vector PointFlux::moments_at(const Image &source, const Position &x, const int up_to) const
{
  const double r = distance_between(source.position, x), depth = depth_to(source, x);
  if (r == 0.)
    return Vector::Zero(n_harmonics(up_to, problem.dim));
  Position omega = {};
  for (int d = 0; d < problem.dim; ++d)
    omega[d] = (x[d] - source.position[d]) / r;
  Vector moments = harmonics_at(up_to, problem.dim, omega);
  if (problem.dim == 3)
    return moments *= source.strength * std::exp(-depth) / (4. * M_PI * r * r);
  const Vector survivors = (-depth * slants).array().exp();
  return source.strength / (2. * M_PI * r) *
         moments.cwiseProduct(polar_weights.topRows(moments.size()).lazyProduct(survivors));
}

std::optional<double> PointFlux::at(const Position &x) const
{
  // A ray along a face has a medium on each side, so it takes the mean of those just beside it.
  constexpr double aside = 1e-9;
  double sum = 0.;
  for (const Image &source : images) {
    const double r = distance_between(source.position, x);
    if (r <= snap_distance(problem.grid.edges(0)))
      return std::nullopt;
    for (int corner = 0; corner < 1 << problem.dim; ++corner) {
      Position near = x;
      for (int d = 0; d < problem.dim; ++d)
        near[d] += (is_backward(corner, d) ? -aside : aside) * r;
      sum += moments_at(source, near, 0)[0];
    }
  }
  return sum / (1 << problem.dim);
}

/// The flux changes within the distance to the source, and within a mean free path of a lit face.
/// So the rule is graded down to those lengths, towards the point that is nearest to the source.
std::array<GaussRule, 3> PointFlux::rule_for(const Image &source, const int cell,
                                             const int face) const
{
  // A cell is far beyond so many widths. What lies within the least
  // share of a cell, or of a mean free path, round the source is no more than that share of it.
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
      return depth_to(source, grid.position(cell, unit));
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
/// rays follow its middle and its edges, and cut the cells on their way into parts across it.
void PointFlux::find_pencils()
{
  // The edges are sharp, so with three points in each part, a pencil is right to a few per cent.
  constexpr double parts_of_pencil = 8.;
  const double most_parts = problem.dim == 2 ? 2000. : 100.;
  for (const Gap &gap : find_gaps(tracer.mesh, problem.media[tracer.group]))
    for (const Image &source : images) {
      const double r = distance_between(source.position, gap.middle);
      if (r < gap.width || depth_to(source, gap.middle) > dark)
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

void PointFlux::add_cell(const int cell, Matrix &moments) const
{
  const Space &space = problem.space;
  Matrix sum = Matrix::Zero(space.dofs_per_cell, moments.cols());
  Vector basis;
  for (const Image &source : images)
    for_each_point(rule_for(source, cell, -1), [&](const Position &unit, const double weight) {
      basis_values(space.line, space.dim, unit, basis);
      basis *= weight;
      sum +=
        basis.lazyProduct(moments_at(source, space.grid.position(cell, unit), order).transpose());
    });
  moments.middleRows(cell * sum.rows(), sum.rows()) = space.root_volume(cell) * sum;
}

double PointFlux::outflow_of(const int cell, const int face) const
{
  double sum = 0.;
  for (const Image &source : images)
    for_each_point(rule_for(source, cell, face), [&](const Position &unit, const double weight) {
      sum += weight * moments_at(source, problem.grid.position(cell, unit), 1)[1 + face / 2];
    });
  return (face % 2 == 0 ? -sum : sum) / std::sqrt(3.) * problem.grid.area(cell, face / 2);
}

/// What the quadrature has miscounted is put right where it most likely was: in thick cells, far
/// more than in thin ones or in the outflow.
void PointFlux::restore_balance(Projection &projection) const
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
               missing =
                 total_strength - sum_of(lost_at_once) - leaked - space.integral(collisions),
               factor = missing / (problem.communicator.sum(doubtful) + doubt_of_outflow * leaked);
  for (int cell = 0; cell < doubts.size(); ++cell)
    projection.moments.middleRows(Index{cell} * space.dofs_per_cell, space.dofs_per_cell) *=
      1. + factor * doubts[cell];
  for (int face = 0; face < 2 * problem.dim; ++face)
    projection.outflow[face] =
      (1. + factor * doubt_of_outflow) * projection.outflow[face] + lost_at_once[face];
  projection.correction = std::abs(missing) / total_strength;
}

PointFlux::Projection PointFlux::project()
{
  const Grid &grid = problem.grid;
  Projection projection{Matrix::Zero(problem.space.n_dofs(), n_harmonics(order, problem.dim))};
  if (images.empty())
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
} // namespace ranksweep::internal
