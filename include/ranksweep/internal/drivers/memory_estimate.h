#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// What a run does beside solving.
struct Extras {
  bool keeps_flux = false; ///< It keeps ψ of a steady problem.
  bool compares = false;   ///< It solves again at full rank.
};

/// Throws an InputError, with the estimate, if the run cannot fit. Otherwise it returns the most
/// cells that refinement may make. The rank of a low-rank solution is not known beforehand, so its
/// factors count as if it were small. Collective.
double check_memory(const Model &model, const SolverSettings &settings, const Extras &extras,
                    const Communicator &communicator);
} // namespace ranksweep::internal
