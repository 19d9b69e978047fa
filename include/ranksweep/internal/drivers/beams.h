#pragma once

#include <ranksweep/internal/drivers/state.h>
#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/passes/uncollided.h>

namespace ranksweep::internal
{
/// The beams of a problem. Their uncollided flux is swept first, and what it scatters is a source
/// of the rest. So is what the uncollided flux of traced point sources scatters. Everything is
/// collective.
class Beams
{
public:
  /// The problem must outlive this.
  explicit Beams(const DiscreteProblem &problem) : Beams(problem, problem.model.beams) {}
  Beams(const DiscreteProblem &problem, const std::vector<BeamSource> &sources);

  /// The directions of the rays of all beams.
  const std::vector<Position> &directions() const { return ray_directions; }

  /// Their harmonics, a row a ray.
  const Matrix &harmonics() const { return ray_harmonics; }

  /// Replaces the sources of the rays in `fluxes` by their uncollided flux in the medium of a
  /// transport, and returns the balance of that. It counts what leaves the group as absorbed.
  Balance sweep(const Transport &transport, const Sources &sources, Matrix &fluxes) const;

  /// The adjoint of that. It replaces what a unit flux of each ray counts by its importance, and
  /// returns the importance of the beams' currents.
  double sweep_back(const Transport &transport, const Sources &sources, Matrix &fluxes) const;

  /// The moments of a group's beams, a column each, and those of all its uncollided flux.
  Matrix moments_of(const GroupState &group) const;
  Matrix uncollided_moments(const GroupState &group) const;

  /// The cosines of the rays towards a face, or zero; and the field of a group's current that way.
  Vector cosines_to(int face) const;
  Vector current_to(int face, const GroupState &group) const;

  /// The trace of the current that they bring in through a face.
  Vector admitted_current(int face, const Sources &sources) const;

  /// Adds the first collisions of the groups' uncollided flux to the sources of all groups. What a
  /// Lambertian face sends back of it becomes that face's inflow.
  void add_collisions(const std::vector<const Transport *> &transports, const Exchange &exchange,
                      const State &state, GroupSources &sources) const;

private:
  void add_diffuse_reflections(const GroupState &group, Sources &sources) const;

  const DiscreteProblem &problem;
  std::vector<UncollidedBeam> beams;
  std::vector<Position> ray_directions;
  Matrix ray_harmonics;
};

/// The current of all groups with their beams, a column an axis. Collective.
Matrix total_current(const DiscreteProblem &problem, const State &state);
} // namespace ranksweep::internal
