#pragma once

#include <ranksweep/internal/drivers/group_solves.h>
#include <ranksweep/internal/rays/traced_flux.h>

namespace ranksweep::internal
{
/// What the solved moments leave out of the light that beams scatter into one direction: the whole
/// phase function, and in a slab the azimuth. Everything is collective.
class BeamRadiances
{
public:
  /// The references must outlive this.
  BeamRadiances(const DiscreteProblem &problem, const GroupSolves &solves, const State &state);

  /// The moments of what the beams scatter into a group in the solve.
  const Matrix &as_solved(const int group) const { return truncated[group]; }

  /// ψ of the same by the true phase function, in the medium that delta-M has scaled (Nakajima and
  /// Tanaka 1988).
  Vector scattered_once(const RayIntegral &integral, const View &view) const;

  /// A slab is solved for the mean over the azimuth. This adds the rest of ψ that has scattered
  /// twice or more, to a matrix for each view with a row for each group.
  void add_azimuthal_modes(const RayMesh &mesh, const std::vector<View> &views,
                           std::vector<Matrix> &psi) const;

private:
  /// What the mode cos mφ about the azimuth of a ray emits, after its first collisions.
  std::vector<Matrix> solve_mode(int m, int ray) const;

  const DiscreteProblem &problem;
  const GroupSolves &solves;
  const State &state;
  const std::vector<Position> &rays;
  std::vector<Matrix> truncated;
};
} // namespace ranksweep::internal
