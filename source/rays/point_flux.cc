#include <ranksweep/internal/rays/point_flux.h>

#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>

namespace ranksweep::internal
{
std::optional<std::string> obstacle_to_first_collisions(const Model &model)
{
  if (!model.discretization.first_collision)
    return "Discretization/First collision is false.";
  if (model.is_round())
    return "rays are not followed in a cylinder or a sphere.";
  if (model.dim == 1)
    return "in a slab they are planes, which cause no ray effects.";
  if (!model.is_steady())
    return "the problem depends on time.";
  for (int face = 0; face < 2 * model.dim; ++face)
    if (const Surface &surface = model.surfaces[face];
        !surface.is_open() && surface.kind != Surface::mirror)
      return face_name(face) + " is " + surface.adjective() + ".";
  if (model.has_lagging_face())
    return "opposite mirrors give them endless images.";
  return std::nullopt;
}

std::vector<Position> mirror_images(const Model &model, const Position &x)
{
  std::vector<Position> images = {x};
  for (int d = 0; d < model.dim; ++d)
    for (Position image : std::vector<Position>(images))
      for (int side = 0; side < 2; ++side)
        if (const auto &planes = model.mesh[d].planes;
            model.surfaces[2L * d + side].is_specular() || model.is_periodic(d)) {
          image[d] = model.is_periodic(d)
                       ? x[d] + (2 * side - 1) * model.length(d)
                       : 2. * (side == 0 ? planes.front() : planes.back()) - x[d];
          images.push_back(image);
        }
  return images;
}

PointFlux::PointFlux(const RayMesh &mesh, const int group, const int order)
  : tracer(mesh, group), problem(mesh.problem), order(order)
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
        if (model.surfaces[face].is_open())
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
    return harmonics_at(std::max(order, 1), Domain{2}, unit_vector({angle, 1.}, 2));
  };
  slants.resize(length(polar.points));
  polar_weights.resize(n_harmonics(std::max(order, 1), Domain{2}), slants.size());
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

Vector PointFlux::moments_at(const Image &source, const Position &x, const int up_to,
                             const bool per_depth) const
{
  const double r = distance_between(source.position, x), depth = depth_to(source, x);
  if (r == 0.)
    return Vector::Zero(n_harmonics(up_to, problem.model));
  Position omega = {};
  for (int d = 0; d < problem.dim; ++d)
    omega[d] = (x[d] - source.position[d]) / r;
  Vector moments = harmonics_at(up_to, problem.model, omega);
  if (problem.dim == 3)
    return moments *= source.strength * std::exp(-depth) / (4. * M_PI * r * r);
  Vector survivors = (-depth * slants).array().exp();
  if (per_depth)
    survivors.array() *= slants.array();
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
} // namespace ranksweep::internal
