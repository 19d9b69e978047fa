#pragma once

#include <ranksweep/problem/settings.h>

#include <vector>

namespace ranksweep
{
/// The directions of a rule: by default the Chebyshev-Legendre ones, or in 1D the Gauss-Legendre
/// ones. For the adaptive rule, see Solution::directions().
///
/// They come in 2^dim octants of equal size. Bit d of an octant's number is set if its directions
/// run backward along axis d, and the i-th directions of all octants are mirror images.
///
/// @throws InputError if a number of angles or a listed direction is not allowed.
std::vector<Direction> make_directions(int dim, const Discretization &discretization);
} // namespace ranksweep
