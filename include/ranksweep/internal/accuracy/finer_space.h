#pragma once

#include <ranksweep/internal/drivers/trial.h>

namespace ranksweep::internal
{
/// The model of a solution with more planes, smaller cells on the outlines or a higher degree,
/// whichever should lower the error of some results by the factor `gain` at less cost. `rough` is
/// the same solve one degree lower, and has found the importance for those results. Collective.
///
/// The error that a cell causes is about what the polynomials lack of the flux, times what they
/// lack of the importance. The last modes along an axis show both. The mesh gets more planes where
/// a slab of cells causes much, so it stays one that a parameter file can name.
Model with_finer_space(const DiscreteProblem &problem, const State &state, const Trial &rough,
                       double gain);
} // namespace ranksweep::internal
