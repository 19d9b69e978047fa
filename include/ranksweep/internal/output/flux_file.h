#pragma once

#include <ranksweep/internal/drivers/state.h>
#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/output/files.h>
#include <ranksweep/internal/problem/case.h>

namespace ranksweep::internal
{
/// Writes angular_flux.h5, or a file for each group; see docs/outputs.md. In the plain layout, a
/// flux in patches is written as a full one. Collective.
void write_flux_files(const DiscreteProblem &problem, const State &state, FluxLayout layout,
                      const Path &directory);
} // namespace ranksweep::internal
