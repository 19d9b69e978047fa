#include <ranksweep/internal/passes/optical_scales.h>

namespace ranksweep::internal
{
OpticalScales::OpticalScales(const Transport &transport)
{
  const PhaseSpace &phase_space = transport.phase_space;
  const Communicator &communicator = phase_space.communicator;
  const Grid &grid = phase_space.grid;
  const Medium &medium = transport.medium;
  const bool lags = phase_space.domain.has_lagging_face();
  feeds_itself =
    lags || phase_space.order > 0 || communicator.any(!medium.scattering.is_locally_zero());
  is_closed_void = transport.shift == 0. && phase_space.is_closed() &&
                   communicator.max(medium.absorption.local_max()) <= 0.;

  // A pass keeps about σ_s f_l / σ_t of a moment. Below this, an iteration needs no help with it.
  constexpr double least_peak = 0.3;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    while (peaked_order < phase_space.order &&
           medium.of_order(peaked_order + 1).mean(cell) > least_peak * transport.total.mean(cell))
      ++peaked_order;
  peaked_order = static_cast<int>(communicator.max(peaked_order));

  double least_total = HUGE_VAL, narrowest = HUGE_VAL, largest_ratio = 0., mass = 0.;
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const double corrected = medium.transport_mean(cell) + transport.shift;
    least_total = std::min(least_total, std::max(0., corrected));
    mass += corrected * grid.volume(cell);
    if (const double total = transport.total.mean(cell); total > 0.)
      largest_ratio = std::max(largest_ratio, std::abs(medium.scattering.mean(cell)) / total);
    for (int axis = 0; axis < grid.dim; ++axis)
      narrowest = std::min(narrowest, grid.width(cell, axis));
  }
  const double mean_path = grid.total_volume() / communicator.sum(mass);
  largest_scattering_ratio = communicator.max(largest_ratio);
  longest_path = std::min(grid.diameter(), 1. / communicator.min(least_total));
  typical_path = std::min(grid.diameter(), mean_path);

  // Above degree 1, the way through the modes of eigenbasis.h costs up to this many in each cell.
  constexpr double roundings_in_modes = 8.;
  const double per_cell = phase_space.space.line.n > 2 ? roundings_in_modes : 1.;
  // A collision rounds once, or in a cylinder once for each step of a level.
  roundings_per_flight = phase_space.levels.n_steps +
                         per_cell * (lags ? mean_path : typical_path) / communicator.min(narrowest);
}
} // namespace ranksweep::internal
