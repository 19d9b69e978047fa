#pragma once

#include <ranksweep/internal/rays/ray_tracer.h>

#include <map>

namespace ranksweep::internal
{
/// Why the point sources of a model cannot be traced, as the end of a sentence, or nothing.
std::optional<std::string> obstacle_to_first_collisions(const Model &model);

inline bool traces_point_sources(const Model &model)
{
  return !model.point_sources.empty() && !obstacle_to_first_collisions(model);
}

/// Where a point appears in the mirrors, itself included. Of opposite mirrors, each is used once.
std::vector<Position> mirror_images(const Model &model, const Position &x);

/// The particles from the point sources of one group that have not collided yet. At the optical
/// depth τ and the distance r from a unit source, or from its image in a mirror, their flux is
///
///     exp(-τ) / (4π r²) in 3D,     ∫ exp(-τ / sin θ) dθ / (2π r) over (0, π/2) in 2D.
class PointFlux
{
public:
  struct Projection {
    Matrix moments; ///< A field in each column.
    std::array<double, 6> outflow = {};
    double correction = 0.; ///< The share of the particles that the quadrature had miscounted.
  };

  /// Collective. The mesh must outlive this. `order` is that of the moments.
  PointFlux(const RayMesh &mesh, int group, int order);

  /// The L² projection, whose collisions and outflow add up to the sources. Collective.
  Projection project();

  /// The exact flux at a point, or nothing on a source.
  std::optional<double> at(const Position &x) const;

private:
  struct Image {
    Position position;
    double strength;
  };

  /// Their values at x, up to an order that is this one's or 1.
  Vector moments_at(const Image &source, const Position &x, int up_to) const;
  double depth_to(const Image &source, const Position &x) const;

  /// A rule for an own cell, or for one of its faces unless that is negative, in its unit cube.
  std::array<GaussRule, 3> rule_for(const Image &source, int cell, int face) const;
  void find_pencils();
  void add_cell(int cell, Matrix &moments) const;
  double outflow_of(int cell, int face) const;
  void restore_balance(Projection &projection) const;

  const RayTracer tracer;
  const DiscreteProblem &problem;
  const int order;
  std::vector<Image> images;
  double total_strength = 0.;
  std::array<double, 6> lost_at_once = {}; ///< By sources that lie on open faces.
  std::array<GaussRule, 2> gauss;          ///< For a far cell, and for any other.
  std::map<int, CellIndex> n_parts; ///< Along each axis, of the own cells that a pencil crosses.
  /// In 2D: 1 / sin θ at the points of a rule, and the weights times each harmonic's ratio to its
  /// value in the plane.
  Vector slants;
  Matrix polar_weights;
};
} // namespace ranksweep::internal
