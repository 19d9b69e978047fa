#pragma once

#include <ranksweep/internal/rays/point_flux.h>

#include <map>

namespace ranksweep::internal
{
/// Rules that integrate the flux of point sources over own cells, and over planes through them.
class PointQuadrature
{
public:
  using Image = PointFlux::Image;

  /// Takes an image, a point in the unit cube of the cell, and its weight in that cube or plane.
  using Visitor = std::function<void(const Image &, const Position &, double)>;

  /// Collective. The flux must outlive this.
  explicit PointQuadrature(const PointFlux &flux);

  /// Visits the points of a rule that suits each image.
  void visit(int cell, const std::optional<Plane> &plane, const Visitor &use) const;

  const PointFlux &flux;

private:
  std::array<GaussRule, 3> rule_for(const Image &source, int cell,
                                    const std::optional<Plane> &plane) const;
  void find_pencils();

  const RayTracer &tracer;
  const DiscreteProblem &problem;
  const std::array<GaussRule, 2> gauss; ///< For a far cell, and for any other.
  std::map<int, CellIndex> n_parts; ///< Along each axis, of the own cells that a pencil crosses.
};
} // namespace ranksweep::internal
