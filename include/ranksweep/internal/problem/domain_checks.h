#pragma once

#include <ranksweep/internal/problem/model.h>

// The checks of the geometry and the faces. Each throws an InputError.
namespace ranksweep::internal
{
/// The planes of the mesh must be valid.
void check_domain(const Model &model);

/// Refuses the methods that do not carry over to it.
void check_domain(const Model &model, const SolverSettings &settings);

/// Refuses a feature in a cylinder or a sphere.
void require_cartesian(const Domain &domain, const std::string &entry, const std::string &feature,
                       const std::string &remedy);
} // namespace ranksweep::internal
