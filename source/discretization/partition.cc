#include <ranksweep/internal/discretization/partition.h>

#include <ranksweep/internal/base/lists.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>

namespace ranksweep::internal
{
namespace
{
using namespace dealii;

constexpr double min_patches_per_rank = 512.;
constexpr int max_levels = 16;

int choose_patch_size(const CellIndex &n_cells, const int n_ranks)
{
  const int longest = *std::max_element(n_cells.begin(), n_cells.end());
  for (int size = 1;; size *= 2) {
    double n_larger_patches = 1.;
    for (const int n : n_cells)
      n_larger_patches *= divide_up(n, 2 * size);
    if (n_larger_patches < min_patches_per_rank * n_ranks &&
        divide_up(longest, size) <= 1 << max_levels)
      return size;
  }
}

/// The part of a leaf that lies in the box. The triangulation's coordinates count cells.
template <int dim, typename Leaf>
double overlap(const Leaf &leaf, const CellIndex &n_cells)
{
  const Point<dim> lower = leaf->vertex(0);
  const double size = leaf->vertex(1)[0] - lower[0];
  double fraction = 1.;
  for (int d = 0; d < dim; ++d)
    fraction *= std::clamp((n_cells[d] - lower[d]) / size, 0., 1.);
  return fraction;
}

template <int dim>
void read_owners(const Triangulation<dim> &triangulation, const CellIndex &n_cells,
                 Partition &partition)
{
  for (const auto &leaf : triangulation.active_cell_iterators())
    if (!leaf->is_artificial() && overlap<dim>(leaf, n_cells) > 0.) {
      CellIndex patch = {};
      for (int d = 0; d < dim; ++d)
        patch[d] = static_cast<int>(leaf->center()[d] / partition.patch_size);
      partition.owners[patch] = static_cast<int>(leaf->subdomain_id());
    }
}

void partition_line(const CellIndex &n_cells, MPI_Comm communicator, Partition &partition)
{
  using Shared = parallel::shared::Triangulation<1>;
  Shared triangulation(communicator, Triangulation<1>::none, false,
                       Shared::partition_custom_signal);
  const int n_patches = divide_up(n_cells[0], partition.patch_size);
  const double n_ranks = Utilities::MPI::n_mpi_processes(communicator);
  triangulation.signals.create.connect([&] {
    for (const auto &leaf : triangulation.active_cell_iterators())
      leaf->set_subdomain_id(static_cast<unsigned int>(n_ranks * leaf->index() / n_patches));
  });
  GridGenerator::subdivided_hyper_cube(triangulation, n_patches, 0.,
                                       1. * n_patches * partition.patch_size);
  read_owners<1>(triangulation, n_cells, partition);
}

template <int dim>
void partition_box(const CellIndex &n_cells, MPI_Comm communicator, Partition &partition)
{
  using Distributed = parallel::distributed::Triangulation<dim>;
  Distributed triangulation(communicator, Triangulation<dim>::none,
                            Distributed::no_automatic_repartitioning);
  triangulation.signals.weight.connect([&](const auto &leaf, auto) {
    return static_cast<unsigned int>(std::ceil(1000. * overlap<dim>(leaf, n_cells)));
  });

  double size = partition.patch_size;
  while (size < *std::max_element(n_cells.begin(), n_cells.end()))
    size *= 2.;
  GridGenerator::hyper_cube(triangulation, 0., size);
  while (size > partition.patch_size) {
    for (const auto &leaf : triangulation.active_cell_iterators())
      if (leaf->is_locally_owned() && overlap<dim>(leaf, n_cells) > 0.)
        leaf->set_refine_flag();
    triangulation.execute_coarsening_and_refinement();
    triangulation.repartition();
    size /= 2.;
  }
  read_owners<dim>(triangulation, n_cells, partition);
}
} // namespace

Partition make_partition(const int dim, const CellIndex &n_cells, const Communicator &communicator)
{
  Partition partition;
  partition.patch_size = choose_patch_size(n_cells, communicator.size());
  if (dim == 1)
    partition_line(n_cells, communicator.get(), partition);
  else if (dim == 2)
    partition_box<2>(n_cells, communicator.get(), partition);
  else
    partition_box<3>(n_cells, communicator.get(), partition);
  return partition;
}
} // namespace ranksweep::internal
