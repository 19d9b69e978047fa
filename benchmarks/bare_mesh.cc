// Times what any deal.II program pays before it can assemble: a distributed triangulation and a
// DoFHandler. The set-up of a run is held against this.
//
// Usage: bare_mesh DIMENSION CELLS_AN_AXIS. It prints the seconds.

#include <ranksweep/internal/base/stopwatch.h>

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>
#include <string>

namespace
{
template <int dim>
double seconds_for(unsigned int n_cells)
{
  // The cheapest way to a mesh is to refine the coarsest one that halving can reach.
  unsigned int n_levels = 0;
  for (; n_cells % 2 == 0; n_cells /= 2)
    ++n_levels;

  const ranksweep::internal::Stopwatch stopwatch;
  dealii::parallel::distributed::Triangulation<dim> triangulation(MPI_COMM_WORLD);
  dealii::GridGenerator::subdivided_hyper_cube(triangulation, n_cells);
  triangulation.refine_global(n_levels);
  const dealii::FE_DGQLegendre<dim> element(1);
  dealii::DoFHandler<dim> dof_handler(triangulation);
  dof_handler.distribute_dofs(element);
  return stopwatch.seconds();
}
} // namespace

int main(int argc, char **argv)
{
  const int dim = argc == 3 ? std::atoi(argv[1]) : 0, n_cells = argc == 3 ? std::atoi(argv[2]) : 0;
  if ((dim != 2 && dim != 3) || n_cells < 1) {
    std::cerr << "Usage: bare_mesh 2|3 CELLS_AN_AXIS\n";
    return 2;
  }
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  std::cout << (dim == 2 ? seconds_for<2>(n_cells) : seconds_for<3>(n_cells)) << '\n';
}
