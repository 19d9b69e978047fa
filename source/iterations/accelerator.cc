#include <ranksweep/internal/iterations/accelerator.h>

namespace ranksweep::internal
{
namespace
{
/// Of the diffusion solves that only give the size of something.
constexpr double estimate_tolerance = 0.1;

/// A residual is absorbed within a path, and its smoother parts diffuse farther: up to the norm of
/// the inverse diffusion operator. These are the shares of the residual that go the geometric mean
/// of the two ways, and the whole way. They are measured: with them the error stays below half of
/// what is allowed, in thin, thick and void media.
constexpr double middle_share = 0.5, smoothest_share = 0.04;
} // namespace

Accelerator::Accelerator(const Transport &transport, const Acceleration kind)
  : transport(transport), phase_space(transport.phase_space), kind(kind)
{
  const Communicator &communicator = phase_space.communicator;
  is_coupled = communicator.any(transport.medium.scattering.local_max() > 0. ||
                                transport.boundary.n_lagged() > 0);
  is_singular = transport.shift == 0. && phase_space.is_closed() &&
                communicator.max(transport.medium.absorption.local_max()) == 0.;

  double least_total = std::numeric_limits<double>::infinity(), largest_ratio = 0.;
  double mass = 0., volume = 0.;
  for (int cell = 0; cell < phase_space.grid.n_cells(); ++cell) {
    const double total = transport.total.mean(cell);
    least_total = std::min(least_total, total);
    mass += total * phase_space.grid.volume(cell);
    volume += phase_space.grid.volume(cell);
    if (total > 0.)
      largest_ratio = std::max(largest_ratio, transport.medium.scattering.mean(cell) / total);
  }
  const double diameter = phase_space.grid.diameter();
  longest_path = std::min(diameter, 1. / communicator.min(least_total));
  typical_path = std::min(diameter, communicator.sum(volume) / communicator.sum(mass));

  if (kind == Acceleration::none)
    gap = unaccelerated_gap(communicator.max(largest_ratio));
  else if (is_coupled && !is_singular)
    diffusion();
}

/// A slow mode with a weak source changes too little for the iteration to notice it, so its rate is
/// estimated beforehand. A pass keeps at most the scattering ratio of a mode, less what leaks.
double Accelerator::unaccelerated_gap(const double scattering_ratio)
{
  if (scattering_ratio < 0.9 || is_singular)
    return std::max(0.1, 1. - scattering_ratio);
  double n_scatterings = 0.;
  Vector mode = phase_space.space.one();
  for (int step = 0; step < 3; ++step) {
    mode = diffusion().solve(transport.medium.scattering * mode / phase_space.space.norm(mode),
                             estimate_tolerance);
    n_scatterings = phase_space.space.norm(mode);
  }
  return std::max(1. - scattering_ratio, 1. / (1. + n_scatterings));
}

Diffusion &Accelerator::diffusion()
{
  if (!solver)
    solver = kind == Acceleration::fully_consistent
               ? make_fully_consistent(phase_space, transport.medium, transport.shift)
               : make_interior_penalty(phase_space, transport.medium, transport.shift);
  return *solver;
}

Vector Accelerator::correct(Vector change, const double tolerance)
{
  if (kind == Acceleration::none || !is_coupled || is_singular)
    return change;
  const Boundary &boundary = transport.boundary;
  auto flux = change.head(phase_space.space.n_dofs()), lagged = change.tail(boundary.n_lagged());
  Vector source = transport.medium.scattering * flux;
  boundary.add_lagged_current(lagged, source);
  const Vector correction = diffusion().solve(source, tolerance);
  flux += correction;
  lagged += boundary.lagged_of(correction);
  return change;
}

double Accelerator::estimate_flux(const Sources &sources)
{
  if (is_singular)
    return 0.;
  Vector source = sources.volume;
  for (int face = 0; face < 2 * phase_space.dim; ++face)
    phase_space.space.add_face_source(face, 0.25, sources.inflow[face].data(), source.data());
  return phase_space.space.norm(diffusion().solve(source, estimate_tolerance));
}

double Accelerator::residual_gain()
{
  if (gain)
    return *gain;

  // Two steps of the power method give the norm of the inverse diffusion operator.
  double inverse_norm = 0.;
  Vector mode = phase_space.space.one();
  for (int step = 0; step < 2 && is_coupled && !is_singular; ++step) {
    mode = diffusion().solve(mode / phase_space.space.norm(mode), estimate_tolerance);
    inverse_norm = phase_space.space.norm(mode);
  }
  gain = longest_path + middle_share * std::sqrt(longest_path * inverse_norm) +
         smoothest_share * inverse_norm;
  return *gain;
}
} // namespace ranksweep::internal
