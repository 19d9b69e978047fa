#pragma once

#include <ranksweep/internal/discretization/angular_flux.h>
#include <ranksweep/internal/discretization/discrete_problem.h>
#include <ranksweep/internal/output/files.h>

namespace ranksweep::internal
{
/// Writes angular_flux.h5, whose layout is in docs/outputs.md. Collective.
void write_flux_file(const DiscreteProblem &problem, const AngularFlux &flux, double time,
                     const Path &path);
} // namespace ranksweep::internal
