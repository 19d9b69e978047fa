#include <ranksweep/internal/low_rank/patch_accuracy.h>

namespace ranksweep::internal
{
PatchAccuracy::PatchAccuracy(const Space &space, GroupFluxes fluxes, const double tolerance)
  : scalar_fluxes(std::move(fluxes)), tolerance(tolerance), space(space)
{
  // A group keeps its own digits down to this share of the brightest, as in the iteration.
  constexpr double least_share = 1e-10;
  Vector squares(length(scalar_fluxes));
  for (int g = 0; g < squares.size(); ++g)
    squares[g] = scalar_fluxes[g]->squaredNorm();
  space.grid.communicator.sum_each(squares);
  const Vector sizes = (squares / space.grid.total_volume()).cwiseSqrt().cwiseMax(negligible_flux),
               raised = sizes.cwiseMax(least_share * sizes.maxCoeff());
  common_errors = tolerance * raised;
  slack = raised.cwiseQuotient(sizes);
}

Vector PatchAccuracy::allowed_errors(const std::vector<int> &cells) const
{
  // However faint a patch is, it keeps these digits. They cost little, and a flux behind a shield
  // or ahead of a front stays good.
  constexpr double largest_own_error = 1e-3;

  double volume = 0., largest_volume = 0.;
  for (const int cell : cells) {
    volume += space.grid.volume(cell);
    largest_volume = std::max(largest_volume, space.grid.volume(cell));
  }
  Vector squares = Vector::Zero(common_errors.size());
  for (int g = 0; g < squares.size(); ++g)
    for (const int cell : cells)
      squares[g] += space.on_cell(*scalar_fluxes[g], cell).squaredNorm();
  Vector errors = common_errors.cwiseMin(std::max(largest_own_error, tolerance) *
                                         slack.cwiseProduct((squares / volume).cwiseSqrt()));
  for (int g = 0; g < cell_errors.cols(); ++g)
    errors[g] = std::max(errors[g], cell_errors.col(g)(cells).minCoeff());

  // The L² error is a sum over the coefficients of a cell, and may all fall on the largest cells.
  return (errors * std::sqrt(volume / (largest_volume * length(cells) * space.dofs_per_cell)))
    .cwiseMax(negligible_flux);
}
} // namespace ranksweep::internal
