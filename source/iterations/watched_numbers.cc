#include <ranksweep/internal/iterations/watched_numbers.h>

namespace ranksweep::internal
{
namespace
{
/// The errors of the cells are added up as if none cancelled, which overrates those of the numbers
/// by far. So an ordinary problem makes no further pass below this many times the tolerance.
constexpr double slack = 100.;

/// The stopping test bounds the imbalance, and so any outflow that is this share of all particles.
constexpr double share_of_balance = 0.01;

Vector joined(const Vector &tallies, const std::array<double, 6> &outflow)
{
  Vector result(tallies.size() + length(outflow));
  result.head(tallies.size()) = tallies;
  std::copy(outflow.begin(), outflow.end(), result.begin() + tallies.size());
  return result;
}
} // namespace

std::array<double, 6> isotropic_outflow(const PhaseSpace &phase_space, const Vector &cell_values)
{
  std::array<double, 6> outflow = {};
  for (int face = 0; face < 2 * phase_space.dim; ++face)
    if (!phase_space.mirrors[face])
      for (const int cell : phase_space.grid.boundary_cells(face))
        outflow[face] += phase_space.grid.area(cell, face / 2) * cell_values[cell] / 4.;
  phase_space.communicator.sum_each(outflow);
  return outflow;
}

WatchedNumbers::WatchedNumbers(const Transport &transport,
                               std::function<Vector(const Vector &)> tallies)
  : transport(transport), tallies(std::move(tallies))
{
}

Vector WatchedNumbers::values(const Vector &scalar_flux) const
{
  return joined(tallies(scalar_flux), transport.boundary.outflow());
}

Vector WatchedNumbers::values_of_cells(const Vector &cell_values) const
{
  const PhaseSpace &phase_space = transport.phase_space;
  return joined(tallies(phase_space.space.piecewise_constant(cell_values)),
                isotropic_outflow(phase_space, cell_values));
}

bool WatchedNumbers::are_resolved(const Vector &scalar_flux, const Vector &noise,
                                  const double gains, const double tolerance) const
{
  // Whatever the tolerance, an error of this share may hide that a number is all noise.
  constexpr double largest_share = 0.01;
  Vector sizes = values(scalar_flux).cwiseAbs();
  for (double &outflow : sizes.tail(6))
    if (outflow >= share_of_balance * gains)
      outflow = std::numeric_limits<double>::infinity();
  return (values_of_cells(noise).array() <=
          std::min(slack * tolerance, largest_share) * sizes.array())
    .all();
}

double WatchedNumbers::least_size(const Vector &scalar_flux) const
{
  const Vector numbers = values(scalar_flux);
  const Vector units = values_of_cells(Vector::Ones(transport.phase_space.grid.n_cells()));
  double least = std::numeric_limits<double>::infinity();
  for (int i = 0; i < numbers.size(); ++i)
    if (units[i] > 0.)
      least = std::min(least, std::abs(numbers[i]) / units[i]);
  return least;
}
} // namespace ranksweep::internal
