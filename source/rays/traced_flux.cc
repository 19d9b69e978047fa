#include <ranksweep/internal/rays/traced_flux.h>

#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/rays/point_flux.h>

#include <deque>

namespace ranksweep::internal
{
namespace
{
/// What lies deeper adds less than 1e-6 of its brightness.
constexpr double depth_of_sight = 14.;

/// Between opposite mirrors or periodic faces in a near void a ray would hardly end. After so many
/// turns it takes the scalar flux of the cell where it is.
constexpr int most_reflections = 1000;

Position reversed(const Position &omega)
{
  return {-omega[0], -omega[1], -omega[2]};
}

/// ReferenceLine::values() for several points at once.
template <int n, typename Points>
std::array<Points, n> legendre_values(const ReferenceLine &line, const Points &x)
{
  std::array<Points, n> result;
  Points previous = Points::Zero(), present = Points::Ones();
#pragma GCC unroll 5
  for (int i = 0; i < n; ++i) {
    result[i] = line.end[1][i] * present;
    previous = std::exchange(
      present, Points((2. * i + 1.) / (i + 1) * (2. * x - 1.) * present - i / (i + 1.) * previous));
  }
  return result;
}

/// The polynomial with these coefficients at several points of the unit cube at once, one axis
/// after another. `unit` has their coordinates along each axis.
template <typename Shape, typename Points>
Points values_at(const ReferenceLine &line, const double *coefficients,
                 const std::array<Points, 3> &unit)
{
  std::array<Points, Shape::f> sums;
  for (int d = 0, count = Shape::f; d < Shape::dim; ++d, count /= Shape::n) {
    const std::array<Points, Shape::n> modes = legendre_values<Shape::n>(line, unit[d]);
    const auto contract = [&](const auto *terms) {
      for (int t = 0; t < count; ++t, terms += Shape::n) {
        Points sum = modes[0] * terms[0];
#pragma GCC unroll 4
        for (int i = 1; i < Shape::n; ++i)
          sum += modes[i] * terms[i];
        sums[t] = sum;
      }
    };
    d == 0 ? contract(coefficients) : contract(sums.data());
  }
  return sums[0];
}

/// The volume source. In a cut cell, each stretch takes that of its own zone.
Glow glow_of_sources(const RayTracer &tracer, const Sources &sources, const Sources &without_points)
{
  const DiscreteProblem &problem = tracer.problem;
  const auto field = std::make_shared<Vector>(sources.volume);
  for (int cell = 0; cell < problem.grid.n_cells(); ++cell)
    if (problem.zones.parts(cell))
      problem.space.on_cell(*field, cell) -= problem.space.on_cell(without_points.volume, cell);
  return [&problem, field, group = tracer.group](const Stretch &stretch, const int cell,
                                                 Vector &coefficients) {
    coefficients += problem.space.on_cell(*field, cell);
    if (const Zone &zone = problem.model.zones[stretch.zone]; problem.zones.parts(cell))
      coefficients[0] += problem.space.root_volume(cell) * zone.source(stretch.middle()) *
                         factor_of(zone.spectrum, group);
  };
}
} // namespace

std::vector<Matrix> emitted_by(const DiscreteProblem &problem, const std::vector<Matrix> &moments,
                               const double fission_factor)
{
  const std::vector<int> &orders = problem.phase_space.orders;
  std::vector<Matrix> emitted(moments.size(), Matrix::Zero(problem.space.n_dofs(), length(orders)));
  GroupFields fluxes;
  GroupTargets sources;
  for (int g = 0; g < length(moments); ++g) {
    fluxes.push_back(moments[g].data());
    sources.push_back(emitted[g].data());
  }
  problem.exchange.add_production(fluxes, sources);
  for (int g = 0; g < length(moments); ++g) {
    emitted[g].col(0) *= fission_factor;
    for (int m = 0; m < length(orders); ++m)
      emitted[g].col(m) += problem.media[g].of_order(orders[m]) * moments[g].col(m);
  }
  problem.exchange.add_transfers(fluxes, sources, Transfers::all, orders);
  return emitted;
}

/// Where σ_t varies, the source is σ_t times the polynomial that gives it the same projection. So a
/// void in a cut cell emits nothing.
Glow glow_of_collisions(const RayTracer &tracer, Matrix moments,
                        std::function<Vector(const Position &)> shapes)
{
  constexpr double ridge = 1e-9; // A sliver of matter leaves most polynomials free.
  const Medium &medium = tracer.problem.media[tracer.group];
  const Index s = tracer.problem.space.dofs_per_cell;
  for (int cell = 0; cell < tracer.problem.grid.n_cells(); ++cell)
    if (tracer.varies(cell) && medium.total_mean(cell) > 0.)
      solve_in_place(medium.scattering.matrix(cell) + medium.absorption.matrix(cell) +
                       ridge * medium.total_mean(cell) * Matrix::Identity(s, s),
                     moments.middleRows(cell * s, s));
  const auto shared = std::make_shared<const std::pair<Matrix, decltype(shapes)>>(
    std::move(moments), std::move(shapes));
  return [&tracer, shared, s, last = Position(),
          values = Vector()](const Stretch &stretch, const int cell, Vector &coefficients) mutable {
    if (std::exchange(last, stretch.omega) != stretch.omega)
      values = shared->second(reversed(stretch.omega));
    coefficients += (tracer.varies(cell) ? stretch.sigma : 1.) *
                    shared->first.middleRows(cell * s, s).lazyProduct(values);
  };
}

RayIntegral::RayIntegral(const RayTracer &tracer, const Vector &scalar_flux, FaceFields diffuse)
  : tracer(tracer), scalar_flux(scalar_flux), diffuse(std::move(diffuse)),
    gauss(gauss_rule(tracer.problem.space.line.n + 1))
{
  constexpr double widest_range = 1e-100;
  const Communicator &communicator = tracer.problem.communicator;
  const Vector sizes = tracer.problem.space.cell_sizes(scalar_flux);
  const double least = communicator.min(sizes.size() > 0 ? sizes.minCoeff() : HUGE_VAL);
  deepest =
    depth_of_sight - std::log(std::max(widest_range, least / largest_entry(communicator, sizes)));
}

/// By Gauss's rule on each two mean free paths.
double RayIntegral::over(const Stretch &stretch, const int cell, const Vector &coefficients) const
{
  const Space &space = tracer.problem.space;
  const double seen = std::min(stretch.to - stretch.from, depth_of_sight / stretch.sigma);
  const int n_parts = 1 + static_cast<int>(stretch.sigma * seen / 2.);
  const Position start = stretch.at(stretch.from);
  double sum = 0.;
  with_shape(space.dim, space.line.n, [&](auto shape) {
    using Shape = decltype(shape);
    using Points = Eigen::Array<double, Shape::n + 1, 1>;
    for (int part = 0; part < n_parts; ++part) {
      const Points distances = seen / n_parts * (part + Points(gauss.points.data()));
      std::array<Points, 3> unit;
      for (int d = 0; d < Shape::dim; ++d)
        unit[d] =
          (start[d] - space.grid.face_coordinate(cell, 2 * d) + stretch.omega[d] * distances) *
          (1. / space.grid.width(cell, d));
      sum += (Points(gauss.weights.data()) * (-stretch.sigma * distances).exp() *
              values_at<Shape>(space.line, coefficients.data(), unit))
               .sum();
    }
  });
  return sum * seen / n_parts / space.root_volume(cell);
}

double RayIntegral::along(const Position &x, const Position &omega, Glow glow,
                          const bool is_whole) const
{
  const DiscreteProblem &problem = tracer.problem;
  Vector coefficients(problem.space.dofs_per_cell);
  double sum = 0., depth = 0.;
  const auto [face, last] = tracer.trace(x, reversed(omega), [&](const Stretch &stretch) {
    if (const int cell = tracer.mesh.own_cell(stretch.leaf); cell >= 0) {
      glow(stretch, cell, coefficients.setZero());
      if (!coefficients.isZero(0.))
        sum += stretch.share * std::exp(-depth) * over(stretch, cell, coefficients);
    }
    depth += stretch.depth();
    return depth - (stretch.share < 1. ? std::log(stretch.share) : 0.) < deepest &&
           stretch.n_reflections < most_reflections && stretch.to < RayMesh::endless;
  });

  const Model &model = problem.model;
  double beyond = 0.;
  const int cell = tracer.mesh.own_cell(last.leaf);
  if (face >= 0 && model.surfaces[face].is_open() && problem.communicator.is_root())
    beyond =
      model.inflow[face](last.at(last.from)) * factor_of(model.inflow_spectra[face], tracer.group);
  else if (face >= 0 && diffuse[face].size() > 0 && cell >= 0)
    beyond = basis_at(problem.space, cell, last.at(last.from))
               .dot(problem.space.on_cell(diffuse[face], cell));
  else if (last.n_reflections >= most_reflections && cell >= 0)
    beyond = problem.space.cell_integral(scalar_flux, cell) / problem.grid.volume(cell);
  return is_whole ? sum + last.share * std::exp(-depth) * beyond : sum;
}

Vector RayIntegral::operator()(const Position &x, const std::vector<Position> &directions,
                               const Glow &glow, const bool is_whole) const
{
  Vector values(length(directions));
  tracer.share_out(length(directions),
                   [&](const int j) { values[j] = along(x, directions[j], glow, is_whole); });
  tracer.problem.communicator.sum_each(values);
  return values;
}

TracedFlux::TracedFlux(const RayIntegral &integral, const Matrix &emitted, const Sources &sources,
                       const Sources &without_points)
  : integral(integral), problem(integral.tracer.problem)
{
  const auto harmonics = [order = problem.phase_space.order, domain = problem.grid.domain](
                           const Position &omega) { return harmonics_at(order, domain, omega); };
  glow = [fixed = glow_of_sources(integral.tracer, sources, without_points),
          collisions = glow_of_collisions(integral.tracer, emitted, harmonics)](
           const Stretch &stretch, const int cell, Vector &coefficients) {
    fixed(stretch, cell, coefficients);
    collisions(stretch, cell, coefficients);
  };

  const Space &space = problem.space;
  sample(sources.volume);
  sample(emitted.col(0));
  Vector entering = Vector::Zero(space.n_dofs());
  for (int face = 0; face < 2 * problem.dim; ++face)
    space.add_face_source(face, 1., sources.inflow[face].data(), entering.data());
  sample(entering);
}

/// Keeps the cells that have a large share of a source. A source that is spread over many cells has
/// one of them for each such share. In a cut cell it may fill only the smallest part, round its
/// centre of mass.
void TracedFlux::sample(const Vector &source)
{
  constexpr int n_shares = 32;
  const Space &space = problem.space;
  const Grid &grid = problem.grid;
  const Vector strengths = Vector::NullaryExpr(grid.n_cells(), [&](const Index cell) {
    return std::abs(space.cell_integral(source, static_cast<int>(cell)));
  });
  const std::vector<double> sums = problem.communicator.gather({strengths.sum()});
  const double share = std::accumulate(sums.begin(), sums.end(), 0.) / n_shares;
  double way =
    std::accumulate(sums.begin(), sums.begin() + problem.communicator.rank(), share / 2.);
  std::vector<double> numbers;
  for (int cell = 0; cell < grid.n_cells() && share > 0.; ++cell) {
    if (const double before = std::exchange(way, way + strengths[cell]);
        std::floor(way / share) == std::floor(before / share))
      continue;
    const auto coefficients = space.on_cell(source, cell);
    Position unit = {};
    for (int d = 0; d < grid.dim; ++d)
      unit[d] = std::clamp(
        0.5 + coefficients[power(space.line.n, d)] / coefficients[0] / std::sqrt(12.), 0., 1.);
    const Position x = grid.position(cell, unit);
    append(numbers, {x[0], x[1], x[2], grid.largest_width(cell)});
    if (const std::vector<ZoneMap::Part> *parts = problem.zones.parts(cell)) {
      const auto is_smaller = [](const auto &a, const auto &b) {
        return a.mass(0, 0) < b.mass(0, 0);
      };
      const double least = std::min_element(parts->begin(), parts->end(), is_smaller)->mass(0, 0);
      append(numbers,
             {x[0], x[1], x[2], grid.largest_width(cell) * std::pow(least, 1. / grid.dim)});
    }
  }
  numbers = problem.communicator.gather(numbers);
  for (std::size_t i = 0; i < numbers.size(); i += 4)
    for (const Position &image :
         mirror_images(problem.model, {numbers[i], numbers[i + 1], numbers[i + 2]}))
      bright_places.push_back({image, numbers[i + 3]});
}

double TracedFlux::scalar(const Position &x, const std::vector<Spot> &paths,
                          const double tolerance) const
{
  // The first rays are about 3 degrees apart.
  constexpr int n_points = 2, n_first_pieces = 8, most_pieces = 5000;
  constexpr double parts_of_spot = 2.;
  const int dim = problem.dim, n_octants = 1 << dim;
  std::vector<PieceTree> trees(n_octants, {dim, {dim == 2 ? 4 : n_first_pieces, n_first_pieces}});
  for (int b = 0; b < length(bright_places) && dim > 1; ++b) {
    const auto &[centre, size] = bright_places[b];
    const Position way = {x[0] - centre[0], x[1] - centre[1], x[2] - centre[2]};
    const double across = std::hypot(way[0], way[1]);
    const Spot spot{angles_of(way, dim),
                    {dim == 2 ? HUGE_VAL : size / std::hypot(across, way[2]), size / across}};
    for (int octant = 0; octant < n_octants; ++octant) {
      bool is_seen = true;
      for (int d = 0; d < dim; ++d)
        is_seen = is_seen && (is_backward(octant, d) ? -way[d] : way[d]) > -size;
      if (is_seen)
        trees[octant].resolve(spot, parts_of_spot);
    }
  }

  std::deque<OctantIntegral> integrals;
  for (int octant = 0; octant < n_octants; ++octant) {
    for (const Spot &path : paths)
      trees[octant].resolve(path, parts_of_spot);
    const auto integrand = [&, octant](const std::vector<Direction> &forward) {
      std::vector<Position> directions;
      for (const Direction &direction : forward) {
        Position &omega = directions.emplace_back(direction.omega);
        for (int d = 0; d < dim; ++d)
          omega[d] *= is_backward(octant, d) ? -1. : 1.;
      }
      return Matrix(angular(x, directions).transpose());
    };
    integrals.emplace_back(trees[octant], integrand, n_points, /*jumps=*/true);
  }
  const auto mean = [&] {
    double sum = 0.;
    for (const OctantIntegral &part : integrals)
      sum += part.total()[0];
    return sum / n_octants;
  };
  // Below 3D a jump lies in few pieces, whose errors do not average out, and are cheap to lower.
  const double share = dim < 3 ? 0.25 : 1.;
  for (OctantIntegral &part : integrals)
    part.refine(share * tolerance * std::abs(mean()), most_pieces);
  return mean();
}
} // namespace ranksweep::internal
