#pragma once

#include <ranksweep/problem/settings.h>

#include <array>
#include <vector>

namespace ranksweep
{
/// One discrete ordinate.
struct Direction {
  std::array<double, 3> omega; ///< A unit vector. Only its first `dim` components stream.
  double weight;               ///< The weights of a set sum to 1.
};

/// The Chebyshev-Legendre directions, or in 1D the Gauss-Legendre ones.
///
/// They come in 2^dim octants of equal size. Bit d of an octant's number is set if its directions
/// run backward along axis d, and the i-th directions of all octants are mirror images.
///
/// @throws InputError if a number of angles is not allowed.
std::vector<Direction> make_directions(int dim, const Discretization &discretization);
} // namespace ranksweep
