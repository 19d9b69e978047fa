#include <ranksweep/solver/solve.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/drivers/memory_estimate.h>
#include <ranksweep/internal/drivers/result.h>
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

  const Communicator communicator(options.communicator);
  check(model);
  check(settings);
  check_memory(model, settings, false, 0., communicator);
  auto problem = std::make_unique<const DiscreteProblem>(model, communicator);

  Observer silent;
  Observer &observer = options.observer ? *options.observer : silent;
  for (const std::string &warning : problem->warnings())
    observer.on_warning(warning);

  Simulation simulation(*problem, settings, observer, false, options.sampling_rule);
  while (!simulation.is_finished())
    simulation.advance();
  return {std::move(problem), simulation.state.statistics, simulation.state.scalar_flux,
          simulation.source()};
}
} // namespace

template <int dim>
Solution<dim> solve(const Problem<dim> &problem, const SolverSettings &settings,
                    const SolveOptions &options)
{
  return Solution<dim>(
    std::make_shared<const Result>(solve_model(make_model(problem), settings, options)));
}

template Solution<1> solve(const Problem<1> &, const SolverSettings &, const SolveOptions &);
template Solution<2> solve(const Problem<2> &, const SolverSettings &, const SolveOptions &);
template Solution<3> solve(const Problem<3> &, const SolverSettings &, const SolveOptions &);
} // namespace ranksweep
