#include <ranksweep/internal/iterations/method_choice.h>

#include <algorithm>

namespace ranksweep::internal
{
bool stores_patches(const PhaseSpace &phase_space, const SolverSettings &settings,
                    const int n_stored_fluxes)
{
  if (settings.method != Method::automatic)
    return settings.method == Method::local_low_rank;
  if (settings.stopping_rule == StoppingRule::pointwise_error)
    return false;

  // With fewer directions, the moments alone take a good part of the room. A smaller ψ is little
  // beside the rest of the program.
  constexpr int least_directions_per_moment = 8;
  constexpr double least_bytes = 256e6;
  const double bytes = 8. * n_stored_fluxes * phase_space.n_directions() *
                       static_cast<double>(phase_space.space.n_global_dofs());
  return bytes >= least_bytes &&
         phase_space.directions_per_octant() >= least_directions_per_moment * (phase_space.dim + 1);
}

double truncation_tolerance(const SolverSettings &settings)
{
  // With the paper's rule it is the paper's ratio of the two tolerances.
  const double share = settings.stopping_rule == StoppingRule::absolute_change ? 0.01 : 0.3;
  return settings.low_rank.truncation_tolerance.value_or(share *
                                                         std::min(settings.tolerance, 1e-2));
}

double patch_tolerance(const SolverSettings &settings, const int n_steps)
{
  // In a void, so many steps leave an error of about twice the tolerance in φ.
  constexpr double usual_steps = 100.;
  return settings.low_rank.truncation_tolerance.value_or(std::min(settings.tolerance, 1e-2) /
                                                         std::max(1., n_steps / usual_steps));
}
} // namespace ranksweep::internal
