#include <ranksweep/solver/solve.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/discretization/mesh_of.h>
#include <ranksweep/internal/drivers/refinement_loop.h>
#include <ranksweep/internal/drivers/result.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/checks.h>
#include <ranksweep/internal/solver/start.h>

namespace ranksweep
{
using namespace internal;

namespace
{
void check_hooks(const SolverSettings &settings, const SolveOptions &options)
{
  if (options.sampling_rule && settings.method != Method::low_rank)
    throw InputError("SolveOptions::sampling_rule",
                     "only Method::low_rank would use it. Choose that, or leave the rule out.");
  if (options.truncation_rule && settings.method != Method::low_rank &&
      settings.method != Method::sketched_low_rank)
    throw InputError("SolveOptions::truncation_rule",
                     "only Method::low_rank and Method::sketched_low_rank would use it. Choose one "
                     "of those, or leave the rule out.");
  if (options.preconditioner && settings.acceleration == Acceleration::none)
    throw InputError("SolveOptions::preconditioner",
                     "Acceleration::none would not use it. Choose the acceleration that it is to "
                     "replace, or leave it out.");
  if (options.preconditioner && settings.coarse_directions == Shortcut::on)
    throw InputError("SolveOptions::preconditioner",
                     "coarse directions would take its place. Turn them off, or leave it out.");
}

/// All that a result needs of the simulation, but for its state.
Result begin_result(const RefinementLoop &loop)
{
  Result result;
  result.problem = loop.share_problem();
  result.source = loop.simulation().source();
  if (shows_current(loop.problem().model))
    result.current = total_current(loop.problem(), loop.simulation().state);
  result.has_angular_flux = loop.options.keeps_flux;
  return result;
}

/// Leaves a result the present ψ if it is to have that, and never the earlier one.
void drop_unwanted_fluxes(Result &result)
{
  for (GroupState &group : result.state.groups) {
    group.previous_flux = {};
    if (!result.has_angular_flux)
      group.flux = {};
  }
  result.state.previous_patches.reset();
  if (!result.has_angular_flux)
    result.state.patches.reset();
}

/// This ends the use of the simulation.
Result take_result(const RefinementLoop &loop)
{
  Result result = begin_result(loop);
  result.state = std::move(loop.simulation().state);
  drop_unwanted_fluxes(result);
  return result;
}

Result copy_result(const RefinementLoop &loop)
{
  Result result = begin_result(loop);

  // The fluxes are large, so they are set aside while the state is copied.
  State &state = loop.simulation().state;
  std::vector<std::array<AngularFlux, 2>> aside(state.groups.size());
  const auto swap_fluxes = [&] {
    for (int g = 0; g < length(aside); ++g) {
      std::swap(state.groups[g].flux, aside[g][0]);
      std::swap(state.groups[g].previous_flux, aside[g][1]);
    }
  };
  swap_fluxes();
  result.state = state;
  swap_fluxes();

  for (int g = 0; g < length(aside) && result.has_angular_flux; ++g)
    result.state.groups[g].flux = state.groups[g].flux;
  drop_unwanted_fluxes(result);
  if (result.state.patches) // Later steps free the simulation's own.
    result.state.patches = std::make_shared<PatchedFlux>(*state.patches);
  return result;
}

Result solve_model(const Model &model, SolverSettings settings, const SolveOptions &options)
{
  const Communicator communicator = start_on(options.communicator);
  check(model, settings);
  check_hooks(settings, options);
  if (options.preconditioner)
    settings.coarse_directions = Shortcut::off;
  const bool keeps_flux = options.keep_angular_flux;
  const double max_cells = check_memory(model, settings, {keeps_flux}, communicator);

  Observer silent;
  Observer &observer = options.observer ? *options.observer : silent;
  if (const auto note = note_on_coarse_mesh(model, communicator.size()))
    observer.on_note(*note);
  if (model.is_signed())
    observer.on_note("The cells, directions and steps are not checked against the solution, as "
                     "those checks know only positive, isotropic sources.");
  RefinementLoop loop(model, settings, communicator, observer,
                      {keeps_flux,
                       /*checks=*/options.observer && !model.is_signed(),
                       std::nullopt,
                       {options.sampling_rule, options.truncation_rule, options.preconditioner},
                       shows_current(model)},
                      max_cells);
  loop.warn_of_problem();
  loop.run([&] {
    observer.on_step({loop.simulation().state.statistics.step, loop.simulation().time(),
                      [&] { return copy_result(loop); }});
  });
  loop.check_input();
  loop.simulation().check_solution();
  loop.warn_of_problem();
  return take_result(loop);
}

template <int dim>
Solution<dim> make_solution(Result result)
{
  for (const GroupState &group : result.state.groups)
    result.scalar_fluxes_on_dofs.push_back(std::make_shared<const DofVector>(
      to_dof_vector<dim>(result.problem->space, group.scalar_flux)));
  return Solution<dim>(std::make_shared<const Result>(std::move(result)));
}
} // namespace

template <int dim>
Solution<dim> solve(const Problem<dim> &problem, const SolverSettings &settings,
                    const SolveOptions &options)
{
  return make_solution<dim>(solve_model(make_model(problem), settings, options));
}

template <int dim>
Solution<dim> StepReport::solution() const
{
  return make_solution<dim>(copy_result());
}

template <int dim>
const dealii::DoFHandler<dim> &CorrectionState::dof_handler() const
{
  return mesh_of<dim>(grid).dof_handler();
}

template Solution<1> solve(const Problem<1> &, const SolverSettings &, const SolveOptions &);
template Solution<2> solve(const Problem<2> &, const SolverSettings &, const SolveOptions &);
template Solution<3> solve(const Problem<3> &, const SolverSettings &, const SolveOptions &);
template Solution<1> StepReport::solution() const;
template Solution<2> StepReport::solution() const;
template Solution<3> StepReport::solution() const;
template const dealii::DoFHandler<1> &CorrectionState::dof_handler() const;
template const dealii::DoFHandler<2> &CorrectionState::dof_handler() const;
template const dealii::DoFHandler<3> &CorrectionState::dof_handler() const;
} // namespace ranksweep
