#include <ranksweep/internal/passes/uncollided.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/krylov/gmres.h>
#include <ranksweep/internal/problem/angular_rule.h>

namespace ranksweep::internal
{
namespace
{
/// The share of the lagged traces that may be left unsolved: as good as a direct sweep.
constexpr double accuracy_of_rounds = 1e-12;

/// Each step of GMRES takes a beam once more across the box. So it may cross some ten thousand
/// times.
constexpr int most_cycles = 500;

PhaseSpace phase_space_of(const Space &space, const Position &direction)
{
  Domain domain = space.grid.domain.without_diffuse_faces();
  Direction forward{direction, 1. * (1 << space.dim)}; // Each image gets the weight 1.
  for (int d = 0; d < space.dim; ++d) {
    forward.omega[d] = std::abs(forward.omega[d]);
    if (direction[d] == 0.)
      domain.surfaces[2L * d] = domain.surfaces[2L * d + 1] = {};
  }
  return {space, domain, with_images({forward}, space.dim), 0, Matrix::Ones(1, 1 << space.dim)};
}
} // namespace

UncollidedBeam::UncollidedBeam(const Space &space, const BeamSource &beam)
  : face(beam.face), admitted(space.grid.domain.surfaces[face].admit(beam.direction, face / 2)),
    name(beam.name), phase_space(phase_space_of(space, admitted.direction)), octants{0}
{
  for (int d = 0; d < space.dim; ++d)
    octants[0] += beam.direction[d] < 0. ? 1 << d : 0;
  for (int d = 0; d < space.dim; ++d)
    if (phase_space.domain.surfaces[exit_face(octants[0], d)].is_specular())
      for (const int octant : std::vector<int>(octants))
        octants.push_back(octant ^ (1 << d));
}

/// Where the beam wraps round or bounces to and fro, GMRES finds the lagged traces.
std::array<double, 6> UncollidedBeam::solve(const Transport &medium,
                                            const std::vector<int> &ray_octants,
                                            Eigen::Ref<Matrix> fluxes) const
{
  Transport transport(medium, phase_space);
  Boundary &boundary = transport.boundary;
  const auto pass = [&](const Vector &lagged, Eigen::Ref<Matrix> fields) {
    boundary.set_lagged(lagged);
    for (const std::vector<int> &wave : boundary.waves())
      for (int ray = 0; ray < n_rays(); ++ray)
        if (double *field = fields.col(ray).data();
            std::count(wave.begin(), wave.end(), ray_octants[ray]) > 0)
          transport.sweeper.sweep({{ray_octants[ray], 0., field, field}}, {}, boundary);
    return boundary.reflected();
  };

  const Communicator &communicator = phase_space.communicator;
  const Matrix sources = phase_space.domain.has_lagging_face() ? Matrix(fluxes) : Matrix();
  Vector lagged = Vector::Zero(boundary.n_lagged()), residual = pass(lagged, fluxes);
  for (int cycle = 0;
       norm(communicator, residual) > accuracy_of_rounds * norm(communicator, lagged); ++cycle) {
    if (cycle == most_cycles)
      throw InputError("Boundary/Beam " + name,
                       "the beam goes round between the faces almost for ever, as it hardly "
                       "collides or leaves. Make it less grazing, or widen the box.");
    const double allowed = accuracy_of_rounds * norm(communicator, Vector(lagged + residual)) / 2.;
    lagged += gmres(
                communicator, residual,
                [&](const KrylovSpace &space) {
                  return Vector(space.newest() - pass(space.newest(), fluxes.setZero()));
                },
                [&](const KrylovSpace &space) { return space.residual() <= allowed; })
                .step();
    residual = pass(lagged, fluxes = sources) - lagged;
  }
  return boundary.outflow();
}

std::array<double, 6> UncollidedBeam::sweep(const Transport &medium, const Vector &current,
                                            Eigen::Ref<Matrix> fluxes) const
{
  const Space &space = phase_space.space;
  space.add_face_source(face, admitted.share, current.data(), fluxes.col(0).data());
  std::array<double, 6> outflow = solve(medium, octants, fluxes);
  for (int other = 0; other < 2 * space.dim; ++other)
    if (const Surface &surface = space.grid.domain.surfaces[other];
        surface.kind == Surface::lambertian)
      outflow[other] *= 1. - surface.value;
  outflow[face] += (1. - admitted.share) *
                   phase_space.communicator.sum(space.local_face_integral(face, current.data()));
  return outflow;
}

void UncollidedBeam::sweep_back(const Transport &medium, const Eigen::Ref<Matrix> &fluxes) const
{
  std::vector<int> opposites = octants;
  for (int &octant : opposites)
    octant = phase_space.opposite(octant);
  solve(medium, opposites, fluxes);
}
} // namespace ranksweep::internal
