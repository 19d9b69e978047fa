#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/problem/settings.h>

namespace ranksweep::internal
{
/// Whether a run holds ψ in patches, if it has to hold `n_stored_fluxes` copies of it. Collective.
bool stores_patches(const PhaseSpace &phase_space, const SolverSettings &settings,
                    int n_stored_fluxes);

/// Whether a method may work with coarse directions and in single precision. The others are
/// references, and do just what their names say.
inline bool takes_shortcuts(const Method method)
{
  return method == Method::automatic || method == Method::local_low_rank;
}

/// The truncation tolerance that the settings give or imply.
double truncation_tolerance(const SolverSettings &settings);

/// The same for patches. What they drop carries no particles and no current, so it may be larger.
/// Where little scatters it is carried along, and adds up over the `n_steps` time steps of a run.
double patch_tolerance(const SolverSettings &settings, int n_steps);
} // namespace ranksweep::internal
