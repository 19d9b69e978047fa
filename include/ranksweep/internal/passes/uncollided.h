#pragma once

#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
/// The particles of one beam that have not collided yet. They keep one direction, and its images in
/// the mirrors and Fresnel faces that they meet: the beam's *rays*. Each has a field, which counts
/// in φ with weight 1. To a Lambertian face they are lost, as to a collision.
class UncollidedBeam
{
public:
  UncollidedBeam(const Space &space, const BeamSource &beam);

  int n_rays() const { return length(octants); }
  const Position &direction(const int ray) const
  {
    return phase_space.directions[octants[ray]].omega;
  }

  /// Sweeps the rays through the medium of a transport. `fluxes` holds their sources, a column
  /// each, and receives their fields. Returns the outflow, with what the face reflects of the
  /// current that falls on it. Collective.
  std::array<double, 6> sweep(const Transport &medium, const Vector &current,
                              Eigen::Ref<Matrix> fluxes) const;

  /// The transpose of that, without the inflow: each ray runs against its direction.
  void sweep_back(const Transport &medium, const Eigen::Ref<Matrix> &fluxes) const;

  const int face;
  const Surface::Admitted admitted;

private:
  /// Solves for the fields of rays in the given octants, and returns what they lose at each face.
  std::array<double, 6> solve(const Transport &medium, const std::vector<int> &ray_octants,
                              Eigen::Ref<Matrix> fluxes) const;

  const std::string name;
  const PhaseSpace phase_space; ///< With one direction in each octant.
  std::vector<int> octants;     ///< Of the rays. The first is the one that comes in.
};
} // namespace ranksweep::internal
