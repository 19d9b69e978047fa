#pragma once

#include <ranksweep/internal/drivers/simulation.h>

namespace ranksweep::internal
{
/// What a Solution holds.
struct Result {
  std::unique_ptr<const DiscreteProblem> problem;
  Statistics statistics;
  Vector scalar_flux;
  Vector source; ///< At the end time.
};
} // namespace ranksweep::internal
