#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/problem/field.h>

namespace ranksweep::internal
{
/// Where some measure is largest, for a message that names the place.
struct WorstPlace {
  void offer(const double candidate, const Position &at)
  {
    if (candidate > size)
      *this = {candidate, at};
  }

  /// The worst of all ranks. Collective.
  WorstPlace of_all(const Communicator &communicator) const
  {
    const std::vector<double> all = communicator.gather({size, x[0], x[1], x[2]});
    WorstPlace worst;
    for (std::size_t i = 0; i < all.size(); i += 4)
      worst.offer(all[i], {all[i + 1], all[i + 2], all[i + 3]});
    return worst;
  }

  double size = 0.; ///< Zero if nothing was found.
  Position x = {};
};
} // namespace ranksweep::internal
