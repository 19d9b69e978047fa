#include <ranksweep/internal/diagnostics/group_step_errors.h>

#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
GroupStepErrors::GroupStepErrors(const DiscreteProblem &problem, const GroupFluxes &fluxes)
  : problem(problem)
{
  for (const Vector *flux : fluxes)
    groups.push_back({StepErrors(problem, 0., 0.), {*flux}});
}

void GroupStepErrors::add(const int number, const StepMonitor::Step &step,
                          const GroupFluxes &fluxes, const std::vector<Balance> &balances)
{
  for (int g = 0; g < length(groups); ++g) {
    auto &[errors, earlier] = groups[g];
    errors.add(number,
               {*fluxes[g], step.noise, balances[g], step.is_second_order, step.has_switch,
                step.time, step.size, /*content=*/0.},
               earlier);
    earlier.push_front(*fluxes[g]);
    earlier.resize(std::min(length(earlier), StepErrors::n_earlier_fluxes));
  }
}

Warnings GroupStepErrors::check(const Vector &noise) const
{
  // The errors are added up as if none cancelled, so they may reach this share of a group's flux.
  constexpr double allowed_error = 0.3;
  const Space &space = problem.space;
  const double floor = noise_factor * space.norm(space.piecewise_constant(noise));
  GroupFluxes fluxes;
  for (const Group &group : groups)
    fluxes.push_back(&group.earlier.front());

  return check_each_group(space, fluxes, [&](const int g) -> Warnings {
    const double size = space.norm(*fluxes[g]), error = groups[g].errors.left_in_flux();
    if (size <= std::max(floor, negligible_flux) || error <= allowed_error * size)
      return {};
    return {text("The step size ", groups[g].errors.longest_step(),
                 " is too long: the errors of the steps may add up to ", percent(error / size),
                 " of the flux at the end. Raise Time/Steps.")};
  });
}
} // namespace ranksweep::internal
