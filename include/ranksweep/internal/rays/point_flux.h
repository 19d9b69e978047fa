#pragma once

#include <ranksweep/internal/rays/ray_tracer.h>

namespace ranksweep::internal
{
/// Why the point sources of a model cannot be traced, as the end of a sentence, or nothing.
std::optional<std::string> obstacle_to_first_collisions(const Model &model);

inline bool traces_point_sources(const Model &model)
{
  return !model.point_sources.empty() && !obstacle_to_first_collisions(model);
}

inline double distance_between(const Position &a, const Position &b)
{
  return std::sqrt(std::pow(a[0] - b[0], 2) + std::pow(a[1] - b[1], 2) + std::pow(a[2] - b[2], 2));
}

/// Where a point appears in mirrors and through periodic faces, itself included. Each face is used
/// once.
std::vector<Position> mirror_images(const Model &model, const Position &x);

/// The particles from the point sources of one group that have not collided yet. At the optical
/// depth τ and the distance r from a unit source, or from its image in a mirror, their flux is
///
///     exp(-τ) / (4π r²) in 3D,     ∫ exp(-τ / sin θ) dθ / (2π r) over (0, π/2) in 2D.
class PointFlux
{
public:
  struct Image {
    Position position;
    double strength;
  };

  /// Collective. The mesh must outlive this. `order` is that of the moments.
  PointFlux(const RayMesh &mesh, int group, int order);

  /// The flux at a point, or nothing on a source.
  std::optional<double> at(const Position &x) const;

  /// The moments of what one image gives there, up to an order that is this one's or 1. With
  /// `per_depth`, it is what they lose by a unit more of the depth to the image.
  Vector moments_at(const Image &source, const Position &x, int up_to,
                    bool per_depth = false) const;
  double depth_to(const Image &source, const Position &x) const;

  const RayTracer tracer;
  const DiscreteProblem &problem;
  const int order;
  std::vector<Image> images;
  double total_strength = 0.;
  std::array<double, 6> lost_at_once = {}; ///< By sources that lie on open faces.

private:
  /// In 2D: 1 / sin θ at the points of a rule, and the weights times each harmonic's ratio to its
  /// value in the plane.
  Vector slants;
  Matrix polar_weights;
};
} // namespace ranksweep::internal
