#include <ranksweep/internal/sweep/downwind.h>

#include <ranksweep/internal/discretization/discrete_problem.h>

namespace ranksweep::internal
{
namespace
{
/// Regroups a downwind order into columns along the last axis, whose traces fit in the cache. The
/// columns follow each other downwind too.
std::vector<int> in_columns(const Grid &grid, const int octant, const std::vector<int> &order)
{
  const CellIndex size = grid.dim == 3 ? CellIndex{32, 8, 1} : CellIndex{256, 1, 1};
  std::map<CellIndex, std::vector<int>> columns;
  for (const int cell : order) {
    CellIndex column = {};
    for (int axis = 0; axis + 1 < grid.dim; ++axis)
      column[axis] = grid.index(cell)[axis] / size[axis] * (is_backward(octant, axis) ? -1 : 1);
    columns[column].push_back(cell);
  }
  std::vector<int> result;
  result.reserve(order.size());
  for (const auto &[column, cells] : columns)
    append(result, cells);
  return result;
}
} // namespace

std::vector<int> downwind_order(const Grid &grid, const int octant)
{
  // Reversing the cells that agree on all later axes turns round one axis and all earlier ones.
  std::vector<int> order = sequence(0, grid.n_cells());
  for (int axis = grid.dim - 1; axis >= 0; --axis) {
    if (is_backward(octant, axis) == is_backward(octant, axis + 1))
      continue;
    for (auto first = order.begin(); first != order.end();) {
      const CellIndex &start = grid.index(*first);
      const auto last = std::find_if(first, order.end(), [&](const int cell) {
        return !std::equal(start.begin() + axis + 1, start.end(),
                           grid.index(cell).begin() + axis + 1);
      });
      std::reverse(first, last);
      first = last;
    }
  }
  return order;
}

std::vector<int> find_stages(const Grid &grid, const int octant,
                             const std::function<int(int)> &owner)
{
  const std::vector<int> order = downwind_order(grid, octant);
  std::vector<int> owners(grid.n_cells() + grid.n_ghosts());
  for (int cell = 0; cell < length(owners); ++cell)
    owners[cell] = owner(cell);

  std::vector<double> stages(owners.size());
  for (bool ghosts_changed = true; ghosts_changed;) {
    for (const int cell : order)
      for (int axis = 0; axis < grid.dim; ++axis)
        if (const int upwind = grid.neighbor(cell, entry_face(octant, axis));
            upwind != Grid::boundary)
          stages[cell] =
            std::max(stages[cell], stages[upwind] + (owners[upwind] == owners[cell] ? 0 : 1));

    const std::vector<double> ghosts = grid.ghost_values(stages.data(), 1);
    const auto first_ghost = stages.begin() + grid.n_cells();
    ghosts_changed = grid.communicator.any(!std::equal(ghosts.begin(), ghosts.end(), first_ghost));
    std::copy(ghosts.begin(), ghosts.end(), first_ghost);
  }
  return {stages.begin(), stages.end()};
}

Runs::Runs(const Grid &grid) : slots(grid.n_cells())
{
  for (int axis = 0; axis < grid.dim; ++axis)
    for (int cell = 0; cell < grid.n_cells(); ++cell) {
      const int before = grid.neighbor(cell, 2 * axis);
      slots[cell][axis] = grid.is_owned(before) ? slots[before][axis] : n_slots++;
    }
}

std::vector<Stage> plan_stages(const Grid &grid, const Runs &runs, const int octant)
{
  const std::vector<int> stage_of =
    find_stages(grid, octant, [&](const int cell) { return grid.owner(cell); });
  const int last = stage_of.empty() ? 0 : *std::max_element(stage_of.begin(), stage_of.end());
  std::vector<Stage> stages(1 + static_cast<int>(grid.communicator.max(last)));
  for (const int cell : in_columns(grid, octant, downwind_order(grid, octant)))
    stages[stage_of[cell]].cells.push_back(cell);

  // Both ends of a message list its faces by axis, and then in the order of the cells.
  for (int axis = 0; axis < grid.dim && grid.n_ghosts() > 0; ++axis)
    for (int cell = 0; cell < grid.n_cells(); ++cell) {
      const int upwind = grid.neighbor(cell, entry_face(octant, axis));
      const int downwind = grid.neighbor(cell, exit_face(octant, axis));
      if (upwind >= grid.n_cells())
        stages[stage_of[upwind]].received[grid.owner(upwind)].push_back(runs.slots[cell][axis]);
      if (downwind >= grid.n_cells())
        stages[stage_of[cell]].sent[grid.owner(downwind)].push_back(runs.slots[cell][axis]);
    }
  return stages;
}
} // namespace ranksweep::internal
