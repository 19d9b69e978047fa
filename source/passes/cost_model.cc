#include <ranksweep/internal/passes/cost_model.h>

#include <ranksweep/internal/base/machine.h>

namespace ranksweep::internal
{
int sketch_rows_for(const int n_samples)
{
  int rows = 512;
  while (rows < 4 * n_samples)
    rows *= 2;
  return rows;
}

// The constants are rough nanoseconds on one AVX-512 core. Only their ratios matter.
double relative_sketch_cost(const Transport &transport, const int n_samples,
                            const int n_sketch_rows)
{
  const Model &model = transport.phase_space.model;
  const double dim = model.dim, s = model.dofs_per_cell(), n_cells = model.n_cells();
  const double r = n_samples, n_directions = transport.phase_space.directions_per_octant();
  const double in_place = transport.sweeper.in_place_fraction();

  const double per_cell = (1. - in_place) * (0.3 + s * s / 20.) + in_place * (1. + s * s * s / 40.);
  const double plain = n_cells * per_cell;

  // A sample is swept twice, in narrow groups, and its derivatives are sketched and reflected.
  double sample =
    2.3 * plain + 0.25 * n_cells * dim * s + 0.1 * n_sketch_rows * dim * (dim * r + 40.);
  double fit = 200. + r * r * r / 100. + 0.12 * (dim + 1.) * dim * r * r;
  double full = plain;
  if (std::find(model.reflecting.begin(), model.reflecting.end(), true) != model.reflecting.end())
    fit += n_sketch_rows * (4. + 0.05 * r) + 4. * n_cells * s / model.n_cells(0);
  if (!model.is_steady()) {
    // Reading and writing ψ, whole or in factors, spread over the passes of a time step.
    full += 0.8 * n_cells * s;
    sample += n_cells * s * (1. + 0.025 * r * (1 << model.dim));
  }
  // All ranks share the sweeps, but a fit is made by one.
  fit *= std::max(1., 1. * transport.phase_space.communicator.size() / transport.phase_space.n_octants());
  return (r * sample + (n_directions + 4. * r) * fit) / (n_directions * full);
}

double sketch_budget(const Transport &transport, const bool stores_flux)
{
  const PhaseSpace &phase_space = transport.phase_space;
  const Model &model = phase_space.model;
  const double full_bytes =
    8. * model.n_stored_fluxes(stores_flux) * model.n_dofs() * model.n_directions();
  const double memory = memory_per_rank(phase_space.communicator) * phase_space.communicator.size();
  if (full_bytes > 0.5 * memory)
    return std::numeric_limits<double>::infinity();
  if (full_bytes > 0.05 * memory)
    return 2.;

  // A failed try is paid for out of the passes that follow, and without scattering there is one.
  const bool iterates = phase_space.communicator.max(phase_space.scattering.local_max()) > 0.;
  const double budget = iterates || !model.is_steady() ? 0.6 : 0.1;
  return relative_sketch_cost(transport, 3 * first_pack, sketch_rows_for(0)) <= budget ? budget
                                                                                       : 0.;
}
} // namespace ranksweep::internal
