#pragma once

#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
// Each of these throws an InputError for the first value that is out of range. Coefficients are
// checked later, where they are evaluated.

void check(const Discretization &discretization, const Domain &domain);
void check(const Model &model);
void check(const LowRankSettings &settings);
void check(const SolverSettings &settings);

/// Both, and whether they go together.
void check(const Model &model, const SolverSettings &settings);

/// The first source or opacity of a time-dependent problem that may change with time.
std::optional<std::string> entry_that_uses_time(const Model &model);
} // namespace ranksweep::internal
