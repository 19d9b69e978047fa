#include <ranksweep/internal/passes/angular_fields.h>

#include <ranksweep/internal/low_rank/basis.h>
#include <ranksweep/internal/media/projection.h>

namespace ranksweep::internal
{
namespace
{
/// The directions that the mesh cannot tell from Ω.
std::vector<Position> likes_of(const Position &omega, const Domain &domain)
{
  const auto [x, y, z] = omega;
  if (domain.dim == 3)
    return {omega};
  if (domain.dim == 2)
    return {omega, {x, y, -z}};
  if (domain.has_azimuths())
    return {omega, {x, y, -z}, {x, -y, z}, {x, -y, -z}};

  constexpr int n_azimuths = 16; // Their mean is exact up to degree 15 in Ω.
  const double sine = std::sqrt(1. - omega[0] * omega[0]);
  std::vector<Position> ring;
  for (int k = 0; k < n_azimuths; ++k) {
    const double azimuth = (2 * k + 1) * M_PI / n_azimuths;
    ring.push_back({omega[0], sine * std::cos(azimuth), sine * std::sin(azimuth)});
  }
  return ring;
}

Field along(const AngularField &given, const DiscreteProblem &problem, const int direction,
            const int group)
{
  Field field{given.entry};
  field.is_signed = true;
  // A function may be tiny in some directions, or at some times, with no mistake in the units.
  field.depends_on_time = true;
  field.function = [&given, group,
                    likes = likes_of(problem.phase_space.directions[direction].omega,
                                     problem.model)](const Position &x, const double time) {
    double sum = 0.;
    for (const Position &omega : likes)
      sum += given.function(x, omega, time, group);
    return sum / length(likes);
  };
  return field;
}

Vector project_along(const AngularField &given, const DiscreteProblem &problem, const int direction,
                     const int group, const double time)
{
  if (!given.function)
    return Vector::Zero(problem.space.n_dofs());
  const Field field = along(given, problem, direction, group);
  return project(problem.zones, FieldsByZone(problem.model.zones.size(), &field), time);
}

/// Factorises a matrix as its columns come, one for each direction.
AngularFlux factorize(const DiscreteProblem &problem, const std::function<Vector(int)> &column)
{
  // The round-off of a function's values and of their projection must not count as rank.
  constexpr double noise = 1e-13;
  Basis basis(problem.communicator, problem.space.n_dofs(), {}, noise);
  Matrix angular(0, problem.phase_space.n_directions());
  for (int j = 0; j < angular.cols(); ++j) {
    const Matrix coordinates = basis.add(column(j)).coordinates;
    pad(angular, basis.size(), angular.cols());
    angular.col(j) = coordinates;
  }
  return AngularFlux::factored(basis.columns(), angular);
}
} // namespace

AngularFlux project_angular_sources(const DiscreteProblem &problem, const int group,
                                    const double time)
{
  const PhaseSpace &phase_space = problem.phase_space;
  return factorize(problem, [&](const int j) {
    Vector source = project_along(problem.model.angular_source, problem, j, group, time);
    for (int axis = 0; axis < problem.dim; ++axis) {
      const int face = entry_face(phase_space.octant(j), axis);
      if (const AngularField &inflow = problem.model.angular_inflow[face]; inflow.function)
        problem.space.add_face_source(
          face, phase_space.cosine(j, axis),
          project_on_face(problem.zones, face, along(inflow, problem, j, group), time).data(),
          source.data());
    }
    return source;
  });
}

AngularFlux project_initial_angular_flux(const DiscreteProblem &problem, const int group)
{
  return factorize(problem, [&](const int j) {
    return project_along(problem.model.initial_angular_flux, problem, j, group, 0.);
  });
}
} // namespace ranksweep::internal
