#include <ranksweep/internal/groups/accelerator.h>

#include <ranksweep/internal/groups/cavities.h>
#include <ranksweep/internal/low_rank/views.h>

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

/// Where a thick cell meets a thin one, the penalty ties the two together far more than transport
/// does. The correction then misses slow modes of the thick cell, which GMRES finds only late.
/// Their gap is about the larger of 1/τ of the thick cell and τ of the thin one, with τ = σ_t h,
/// unless absorption damps them. The factor leaves cells of a few mean free paths alone.
double interface_gap(const Transport &transport)
{
  constexpr double factor = 2.;
  const Grid &grid = transport.phase_space.grid;
  std::vector<double> totals(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    totals[cell] = transport.total.mean(cell);
  const std::vector<double> ghosts = grid.ghost_values(totals.data(), 1);
  totals.insert(totals.end(), ghosts.begin(), ghosts.end());

  double gap = 1.;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int axis = 0; axis < grid.dim; ++axis) {
      const double thick = totals[cell] * grid.width(cell, axis);
      if (thick * gap <= factor)
        continue;
      const double absorbed = 1. - transport.medium.scattering.mean(cell) / totals[cell];
      for (const int face : {2 * axis, 2 * axis + 1})
        grid.wrapped.for_each_neighbor(cell, face, [&](const Neighbor &other) {
          const double thin = totals[other.cell] * grid.width(other.cell, axis);
          gap = std::min(gap, std::max({factor / thick, thin, absorbed}));
        });
    }
  return grid.communicator.min(gap);
}
} // namespace

Accelerator::Accelerator(const Group &group, const int number, const Strategy &strategy,
                         const Preconditioner &preconditioner)
  : group(group), number(number), preconditioner(preconditioner), transport(group.transport),
    scales(group.scales), space(transport.phase_space.space), kind(strategy.acceleration),
    knows_cavities(strategy.cavities)
{
}

Diffusion &Accelerator::diffusion()
{
  if (!solver)
    solver = make_diffusion(kind, transport.phase_space, transport.medium, transport.shift,
                            knows_cavities ? cavity_totals(group) : Vector());
  return *solver;
}

Vector Accelerator::correct(const Vector &source, const int n_cycles, const double tolerance)
{
  const auto diffuse = [&](const Vector &particles) {
    return n_cycles > 0 ? diffusion().approximate(particles, n_cycles, tolerance)
                        : diffusion().solve(particles, tolerance);
  };
  if (!preconditioner)
    return diffuse(source);

  const auto offered = [&](const TransportOperator::Input in, const TransportOperator::Output out) {
    as_matrix(out, space.n_dofs()) = diffuse(as_matrix(in, space.n_dofs()));
  };
  Vector correction = Vector::Zero(space.n_dofs());
  preconditioner({view(source), number, transport.shift, offered, space.grid}, view(correction));
  return correction;
}

double Accelerator::known_gap()
{
  if (!gap)
    gap = kind == Acceleration::none                                      ? unaccelerated_gap()
          : kind == Acceleration::interior_penalty && scales.feeds_itself ? interface_gap(transport)
                                                                          : 1.;
  return *gap;
}

/// A slow mode with a weak source changes too little for the iteration to notice it, so its rate is
/// estimated beforehand. A pass keeps at most the scattering ratio of a mode, less what leaks.
double Accelerator::unaccelerated_gap()
{
  const double scattering_ratio = scales.largest_scattering_ratio;
  if (scattering_ratio < 0.9 || scales.is_closed_void)
    return std::max(0.1, 1. - scattering_ratio);
  double n_scatterings = 0.;
  Vector mode = space.one();
  for (int step = 0; step < 3; ++step) {
    mode =
      diffusion().solve(transport.medium.scattering * mode / space.norm(mode), estimate_tolerance);
    n_scatterings = space.norm(mode);
  }
  return std::max(1. - scattering_ratio, 1. / (1. + n_scatterings));
}

/// A particle meets a rounding error at each collision, and in each cell that it crosses.
double Accelerator::single_precision_error()
{
  if (scales.is_closed_void || !transport.allows_single_precision())
    return 1.;
  if (!single_error) {
    const Vector one = space.one(),
                 collisions = one + diffusion().approximate(transport.medium.scattering * one, 1,
                                                            estimate_tolerance);
    single_error = std::numeric_limits<float>::epsilon() / 2. * scales.roundings_per_flight *
                   largest_entry(space.grid.communicator, space.cell_sizes(collisions));
  }
  return *single_error;
}

Vector Accelerator::source_for(const Sources &sources) const
{
  Vector source = sources.volume;
  for (int face = 0; face < 2 * space.dim; ++face)
    space.add_face_source(face, 0.25, sources.inflow[face].data(), source.data());
  return source;
}

double Accelerator::estimate_flux(const Sources &sources)
{
  if (scales.is_closed_void)
    return 0.;
  return space.norm(diffusion().approximate(source_for(sources), 1, estimate_tolerance));
}

double Accelerator::residual_gain()
{
  if (gain)
    return *gain;

  // Two steps of the power method give the norm of the inverse diffusion operator.
  double inverse_norm = 0.;
  Vector mode = space.one();
  for (int step = 0; step < 2 && scales.feeds_itself && !scales.is_closed_void; ++step) {
    mode = diffusion().approximate(mode / space.norm(mode), 1, estimate_tolerance);
    inverse_norm = space.norm(mode);
  }
  gain = scales.longest_path + middle_share * std::sqrt(scales.longest_path * inverse_norm) +
         smoothest_share * inverse_norm;
  return *gain;
}
} // namespace ranksweep::internal
