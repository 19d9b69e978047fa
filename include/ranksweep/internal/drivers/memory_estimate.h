#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// The bytes that a run needs at least, over all ranks. The rank of a low-rank solution is not
/// known beforehand, so its factors count as if it were small.
double estimate_memory(const Model &model, const SolverSettings &settings, bool keeps_flux);

/// Throws an InputError, with the estimate, if the run cannot fit. `extra_bytes` are needed beside
/// the solver's. Collective.
void check_memory(const Model &model, const SolverSettings &settings, bool keeps_flux,
                  double extra_bytes, const Communicator &communicator);
} // namespace ranksweep::internal
