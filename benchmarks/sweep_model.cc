// Predicts the parallel efficiency of a full-rank pass from the solver's own stages and schedule.
//
// The mesh is cut into equal pieces of the Z-order curve, as p4est does it for a cube. A step of
// the schedule takes as long as its busiest rank, and messages are free.

#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/sweep/schedule.h>
#include <ranksweep/internal/sweep/sweep_plan.h>

#include <deal.II/base/mpi.h>

#include <iomanip>
#include <iostream>

namespace
{
using namespace ranksweep::internal;

constexpr int n_lanes = 8;

std::int64_t z_order(const CellIndex &index, const int dim)
{
  std::int64_t position = 0;
  for (int bit = 0; bit < 16; ++bit)
    for (int d = 0; d < dim; ++d)
      position |= std::int64_t{index[d] >> bit & 1} << (bit * dim + d);
  return position;
}

void predict(const Grid &grid, const int n_ranks, const int n_directions)
{
  const auto owner = [&](const int cell) {
    return static_cast<int>(z_order(grid.place(cell).base, grid.dim) * n_ranks / grid.n_cells());
  };

  // For each octant, the cells of each rank and stage.
  const int n_octants = 1 << grid.dim;
  std::vector<std::map<std::pair<int, int>, int>> shares(n_octants);
  int n_stages = 1;
  for (int octant = 0; octant < n_octants; ++octant) {
    const std::vector<int> stages = find_stages(grid, octant, owner);
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      ++shares[octant][{owner(cell), stages[cell]}];
    n_stages = std::max(n_stages, 1 + *std::max_element(stages.begin(), stages.end()));
  }

  const std::vector<ScheduledGroup> schedule =
    make_schedule(std::vector<int>(n_octants, n_directions / n_octants),
                  max_group_width(power(2, grid.dim), n_lanes, true, 0.), n_lanes, 1, n_stages);
  Matrix work = Matrix::Zero(n_ranks, schedule.back().first_step + n_stages);
  for (const ScheduledGroup &group : schedule)
    for (const auto &[place, n_cells] : shares[group.octant])
      work(place.first, group.first_step + place.second) += 1. * n_cells * group.n_rays;

  std::cout << "| " << grid.dim << "D | " << n_directions << " | " << n_ranks << " | " << n_stages
            << " | " << work.cols() << " | " << std::fixed << std::setprecision(0)
            << 100. * work.sum() / n_ranks / work.colwise().maxCoeff().sum() << "% |\n";
}
} // namespace

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  std::cout
    << "| Mesh | Directions | Ranks | Stages | Steps | Efficiency |\n|---|---|---|---|---|---|\n";
  for (const int dim : {2, 3}) {
    Model model;
    model.dim = dim;
    model.mesh.fill({{0., 1.}, {dim == 2 ? 512 : 64}});
    const auto mesh = make_base_mesh(model, Communicator());
    const Grid grid(model, *mesh, Communicator());
    for (const int n_directions : {512 * (dim - 1) * (dim - 1), 4096 * (dim - 1) * (dim - 1)})
      for (const int n_ranks : {16, 256, 4096})
        predict(grid, n_ranks, n_directions);
  }
}
