#include <ranksweep/internal/diagnostics/mean_flux.h>

#include <ranksweep/internal/discretization/evaluation.h>

namespace ranksweep::internal
{
MeanFlux::MeanFlux(const DiscreteProblem &problem, const std::vector<Sample> &groups)
  : problem(problem), summed_fluxes(groups.size(), Vector::Zero(problem.space.n_dofs())),
    summed_outflows(groups.size()), summed_sources(groups.size(), no_sources(problem.space)),
    summed_noise(Vector::Zero(problem.grid.n_cells()))
{
  if (!problem.model.beams.empty())
    summed_beams = summed_fluxes;
  const Spectrum speeds = problem.model.speeds();
  for (int g = 0; g < length(groups); ++g)
    summed_sources[g].volume = (groups[g].flux - groups[g].uncollided) / speeds[g];
}

void MeanFlux::add(const double step_size, const std::vector<Sample> &groups,
                   const GroupSources &sources, const Vector &noise)
{
  duration += step_size;
  summed_noise += step_size * noise;
  for (int g = 0; g < length(groups); ++g) {
    summed_fluxes[g] += step_size * groups[g].flux;
    if (!summed_beams.empty())
      summed_beams[g] += step_size * groups[g].uncollided;
    for (int face = 0; face < 2 * problem.dim; ++face)
      summed_outflows[g][face] += step_size * groups[g].outflow[face];
    summed_sources[g].add(step_size, sources[g]);
  }
}

Sources MeanFlux::mean_sources(const int g) const
{
  const GroupFields fields = fields_of(sums());
  Sources sources = summed_sources[g];
  GroupTargets targets(fields.size(), nullptr);
  targets[g] = sources.volume.data();
  problem.exchange.add_transfers(fields, targets, Transfers::all, {0});
  problem.exchange.add_production(fields, targets);
  sources.scale(1. / duration);
  return sources;
}

std::vector<Position> MeanFlux::settled_probes(const Flux &last) const
{
  // A flux that rises as t² ends at three times its mean. Near a front it rises far more steeply.
  constexpr double largest_rise = 3.;
  const Space &space = problem.space;
  Vector sum = Vector::Zero(space.n_dofs());
  for (const Vector &flux : summed_fluxes)
    sum += flux;
  const std::vector<double> sums = point_values(space, sum, last.probes),
                            ends = point_values(space, last.values, last.probes),
                            noise = point_values(space, space.piecewise_constant(summed_noise),
                                                 last.probes);
  std::vector<Position> settled;
  for (int i = 0; i < length(sums); ++i)
    if (sums[i] > noise_factor * noise[i] && duration * std::abs(ends[i]) < largest_rise * sums[i])
      settled.push_back(last.probes[i]);
  return settled;
}

/// This check does not depend on the scale of the fluxes, so it takes the sums as they are.
Warnings MeanFlux::check_cells(const Flux &last) const
{
  const std::vector<Position> probes = settled_probes(last);
  return check_each_group(problem.space, sums(), [&](const int g) {
    Flux flux{summed_fluxes[g], summed_noise, probes};
    flux.group = g;
    return check_cell_widths(problem, sums(), g, flux);
  });
}

Warnings MeanFlux::check_directions(const Flux &last) const
{
  if (duration == 0.)
    return {};
  const std::vector<Position> probes = settled_probes(last);
  return check_each_group(problem.space, sums(), [&](const int g) {
    Vector mean = summed_fluxes[g] / duration, beams;
    const Vector noise = summed_noise / duration;
    Sources sources = mean_sources(g);
    Flux flux{mean, noise, probes};
    if (!summed_beams.empty()) { // They have their own directions, and what they scatter has not.
      beams = summed_beams[g] / duration;
      mean -= beams;
      sources.volume += problem.media[g].scattering * beams;
      flux.uncollided = &beams;
    }
    for (int face = 0; face < 2 * problem.dim; ++face)
      flux.outflow[face] = summed_outflows[g][face] / duration;
    const double shift = 1. / (problem.model.speeds()[g] * duration);
    return internal::check_directions(problem, problem.media[g], shift, sources, flux);
  });
}
} // namespace ranksweep::internal
