#include <ranksweep/internal/diagnostics/group_step_errors.h>

#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
namespace
{
Vector cell_means(const Space &space, const Vector &field)
{
  Vector means(space.grid.n_cells());
  for (int cell = 0; cell < means.size(); ++cell)
    means[cell] = space.cell_integral(field, cell) / space.grid.volume(cell);
  return means;
}
} // namespace

GroupStepErrors::GroupStepErrors(const DiscreteProblem &problem, const GroupFluxes &fluxes)
  : problem(problem)
{
  for (const Vector *flux : fluxes)
    groups.push_back({StepErrors(problem, 0., 0.), {cell_means(problem.space, *flux)}});
}

void GroupStepErrors::add(const int number, const StepMonitor::Step &step,
                          const GroupFluxes &fluxes, const std::vector<Balance> &balances)
{
  for (int g = 0; g < length(groups); ++g) {
    auto &[errors, earlier] = groups[g];
    std::deque<Vector> fields;
    for (const Vector &means : earlier)
      fields.push_back(problem.space.piecewise_constant(means));
    earlier.push_front(cell_means(problem.space, *fluxes[g]));
    errors.add(number,
               {problem.space.piecewise_constant(earlier[0]), step.noise, balances[g],
                step.is_second_order, step.has_switch, step.time, step.size, /*content=*/0.},
               fields);
    earlier.resize(std::min(length(earlier), StepErrors::n_earlier_fluxes));
  }
}

Warnings GroupStepErrors::check(const Vector &noise) const
{
  // The errors are added up as if none cancelled, so they may reach this share of a group's flux.
  constexpr double allowed_error = 0.3;
  const Space &space = problem.space;
  const double floor = noise_factor * space.norm(space.piecewise_constant(noise));
  std::vector<Vector> fluxes;
  for (const Group &group : groups)
    fluxes.push_back(space.piecewise_constant(group.earlier.front()));

  return check_each_group(space, pointers_to(fluxes), [&](const int g) -> Warnings {
    const double size = space.norm(fluxes[g]), error = groups[g].errors.left_in_flux();
    if (size <= std::max(floor, negligible_flux) || error <= allowed_error * size)
      return {};
    return {text("The step size ", groups[g].errors.longest_step(),
                 " is too long: the errors of the steps may add up to ", percent(error / size),
                 " of the flux at the end. Raise Time/Steps.")};
  });
}
} // namespace ranksweep::internal
