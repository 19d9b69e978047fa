#include <ranksweep/internal/diagnostics/mean_flux.h>

namespace ranksweep::internal
{
MeanFlux::MeanFlux(const DiscreteProblem &problem, const GroupFluxes &fluxes)
  : problem(problem), summed_fluxes(fluxes.size(), Vector::Zero(problem.space.n_dofs())),
    summed_sources(fluxes.size(), no_sources(problem.space)),
    summed_noise(Vector::Zero(problem.grid.n_cells()))
{
  for (const Vector *flux : fluxes)
    first_fluxes.push_back(*flux);
}

void MeanFlux::add(const double step_size, const GroupFluxes &fluxes, const GroupSources &sources,
                   const Vector &noise)
{
  // The beams are left out. They have their own directions, and what they scatter follows from φ.
  duration += step_size;
  summed_noise += step_size * noise;
  for (int g = 0; g < length(fluxes); ++g) {
    summed_fluxes[g] += step_size * *fluxes[g];
    summed_sources[g].add(step_size, sources[g]);
  }
}

Warnings MeanFlux::check() const
{
  if (duration == 0.)
    return {};
  GroupFluxes fluxes;
  GroupFields fields;
  for (const Vector &flux : summed_fluxes) {
    fluxes.push_back(&flux);
    fields.push_back(flux.data());
  }
  const int g = brightest_group(problem.space, fluxes);
  const double speed = problem.model.speeds()[g];

  Sources sources = summed_sources[g];
  GroupTargets targets(fields.size(), nullptr);
  targets[g] = sources.volume.data();
  problem.exchange.add_transfers(g, fields, targets[g]);
  problem.exchange.add_production(fields, 1., targets);
  sources.volume += first_fluxes[g] / speed;
  sources.scale(1. / duration);

  const Vector mean = summed_fluxes[g] / duration, noise = summed_noise / duration;
  const std::vector<Position> no_probes; // Those ahead of a front see nothing like the mean.
  const Flux flux{mean, noise, no_probes};
  return in_group(
    g, length(fluxes),
    {check_cell_widths(problem, problem.media[g], flux),
     check_directions(problem, problem.media[g], 1. / (speed * duration), sources, flux)});
}
} // namespace ranksweep::internal
