#include <ranksweep/internal/groups/cavities.h>

#include <ranksweep/internal/acceleration/diffusion.h>

namespace ranksweep::internal
{
namespace
{
/// In a cavity, flights are shorter than the mean free path by at least this factor.
constexpr double least_contrast = 4.;

/// The mean length ℓ of the flights that end at each point, from Ω·∇ℓ + σ_t ℓ = 1. Those that come
/// from outside count as very long, so that a void around a body is no cavity.
Vector mean_flights(const Transport &fine)
{
  const Space &space = fine.phase_space.space;
  Discretization rule;
  rule.n_azimuthal_angles = 16;
  rule.n_polar_angles = 2;
  const PhaseSpace few(space, rule);
  Transport transport(fine, few);

  // What a flight lacks of that length has no inflow.
  const Vector longest = space.one() / void_floor(space.grid);
  Vector lack(space.n_dofs());
  transport.set_source_moments(transport.total * longest - space.one());
  make_full_rank_pass(transport)->apply({}, lack);
  return longest - lack;
}
} // namespace

Vector cavity_totals(const Group &group)
{
  const Space &space = group.transport.phase_space.space;
  const Grid &grid = space.grid;
  if (grid.dim == 1 || group.scales.longest_path < least_contrast * group.scales.typical_path)
    return {};

  const Vector flights = mean_flights(group.transport);
  Vector totals = Vector::Zero(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    // The mesh resolves no flight within a cell. Powers of two let cells share their matrices.
    const double flight = std::max(space.cell_integral(flights, cell) / grid.volume(cell),
                                   std::min(grid.width(cell, 0), grid.width(cell, 1)));
    if (least_contrast * flight * group.transport.total.mean(cell) < 1.)
      totals[cell] = std::exp2(-std::floor(std::log2(flight)));
  }
  return totals;
}
} // namespace ranksweep::internal
