#include <ranksweep/solver/solve.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/discretization/mesh_of.h>
#include <ranksweep/internal/drivers/refinement_loop.h>
#include <ranksweep/internal/drivers/result.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/checks.h>

namespace ranksweep
{
using namespace internal;

namespace
{
Result solve_model(const Model &model, const SolverSettings &settings, const SolveOptions &options)
{
  int mpi_is_running = 0;
  MPI_Initialized(&mpi_is_running);
  if (!mpi_is_running)
    throw std::logic_error(
      "Create a dealii::Utilities::MPI::MPI_InitFinalize before calling solve().");
  use_serial_blas();

  const Communicator communicator = Communicator::duplicate(options.communicator);
  check(model, settings);
  const bool keeps_flux = options.keep_angular_flux;
  const double max_cells = check_memory(model, settings, {keeps_flux}, communicator);

  Observer silent;
  Observer &observer = options.observer ? *options.observer : silent;
  if (const auto note = note_on_coarse_mesh(model, communicator.size()))
    observer.on_note(*note);
  RefinementLoop loop(model, settings, communicator, observer,
                      {keeps_flux, /*checks=*/options.observer != nullptr, std::nullopt,
                       options.sampling_rule, shows_current(model)},
                      max_cells);
  loop.warn_of_problem();
  loop.run();
  loop.check_input();
  loop.simulation().check_solution();
  loop.warn_of_problem();

  Result result;
  result.source = loop.simulation().source();
  if (shows_current(model))
    result.current = total_current(loop.problem(), loop.simulation().state);
  result.state = std::move(loop.simulation().state);
  result.has_angular_flux = keeps_flux;
  for (GroupState &group : result.state.groups) {
    group.previous_flux = {};
    if (!keeps_flux)
      group.flux = {};
  }
  result.state.previous_patches.reset();
  if (!keeps_flux)
    result.state.patches.reset();
  result.problem = loop.release_problem();
  return result;
}
} // namespace

template <int dim>
Solution<dim> solve(const Problem<dim> &problem, const SolverSettings &settings,
                    const SolveOptions &options)
{
  const auto result = std::make_shared<Result>(solve_model(make_model(problem), settings, options));
  for (const GroupState &group : result->state.groups)
    result->scalar_fluxes_on_dofs.push_back(std::make_shared<const DofVector>(
      to_dof_vector<dim>(result->problem->space, group.scalar_flux)));
  return Solution<dim>(result);
}

template Solution<1> solve(const Problem<1> &, const SolverSettings &, const SolveOptions &);
template Solution<2> solve(const Problem<2> &, const SolverSettings &, const SolveOptions &);
template Solution<3> solve(const Problem<3> &, const SolverSettings &, const SolveOptions &);
} // namespace ranksweep
