#pragma once

#include <ranksweep/internal/low_rank/angular_flux.h>
#include <ranksweep/internal/media/discrete_problem.h>

// The parts of a problem that depend on the direction, projected on the space. They come as factors
// that are exact to round-off, and so take little room if they are short sums of products. Both
// functions are collective.
namespace ranksweep::internal
{
/// What the angular source and inflows of a group add to each b_j. In the upwind form an inflow g
/// is the source |Ω·n| g on its face.
AngularFlux project_angular_sources(const DiscreteProblem &problem, int group, double time);

AngularFlux project_initial_angular_flux(const DiscreteProblem &problem, int group);
} // namespace ranksweep::internal
