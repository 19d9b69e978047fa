#include <ranksweep/internal/passes/uncollided.h>

#include <ranksweep/internal/problem/angular_rule.h>

namespace ranksweep::internal
{
namespace
{
std::vector<Direction> all_images(const BeamSource &beam, const int dim)
{
  Direction forward{beam.direction, 1. * (1 << dim)}; // Each image gets the weight 1.
  for (int d = 0; d < dim; ++d)
    forward.omega[d] = std::abs(forward.omega[d]);
  return with_images({forward}, dim);
}
} // namespace

UncollidedBeam::UncollidedBeam(const PhaseSpace &collided, const BeamSource &beam)
  : face(beam.face),
    phase_space(collided.space, all_images(beam, collided.dim), collided.mirrors), octants{0}
{
  for (int d = 0; d < collided.dim; ++d)
    octants[0] += beam.direction[d] < 0. ? 1 << d : 0;
  for (int d = 0; d < collided.dim; ++d)
    if (beam.direction[d] != 0. && collided.mirrors[exit_face(octants[0], d)])
      for (const int octant : std::vector<int>(octants))
        octants.push_back(octant ^ (1 << d));
}

std::array<double, 6> UncollidedBeam::sweep(const Transport &medium, const Vector &current,
                                            Eigen::Ref<Matrix> fluxes) const
{
  Transport transport(medium, phase_space);
  Sources entering;
  entering.inflow[face] = current / phase_space.cosine(0, face / 2);
  entering.has_inflow[face] = true;
  for (int ray = 0; ray < n_rays(); ++ray) {
    transport.boundary.set_inflow(ray == 0 ? &entering : nullptr);
    transport.sweeper.sweep({{octants[ray], 0., fluxes.col(ray).data(), fluxes.col(ray).data()}},
                            {}, transport.boundary);
  }
  return transport.boundary.outflow();
}

void UncollidedBeam::sweep_back(const Transport &medium, Eigen::Ref<Matrix> fluxes) const
{
  Transport transport(medium, phase_space);
  for (int ray = n_rays() - 1; ray >= 0; --ray)
    transport.sweeper.sweep(
      {{phase_space.opposite(octants[ray]), 0., fluxes.col(ray).data(), fluxes.col(ray).data()}},
      {}, transport.boundary);
}
} // namespace ranksweep::internal
