#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/sweep/sweep_plan.h>

#include <set>
#include <tuple>

namespace ranksweep::internal
{
namespace
{
/// Consecutive cells in one row of base cells and in one column.
struct Segment {
  std::array<int, 4> key; ///< The column, then the row. It increases downwind.
  int begin, end;
};

/// A *column* is a bundle of lines along the last axis whose traces fit in the cache together. The
/// columns follow each other downwind, and so do the rows within each.
std::vector<Segment> downwind_segments(const Grid &grid, const int octant)
{
  const int length_x = grid.dim == 3 ? 32 : 256, length_y = 8;
  const auto sign = [&](const int axis) { return is_backward(octant, axis) ? -1 : 1; };
  std::vector<Segment> segments;
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const auto [x, y, z] = grid.place(cell).base;
    const std::array<int, 4> key = {sign(0) * (x / length_x),
                                    grid.dim == 3 ? sign(1) * (y / length_y) : 0, sign(2) * z,
                                    sign(1) * y};
    if (segments.empty() || segments.back().key != key)
      segments.push_back({key, cell, cell});
    ++segments.back().end;
  }
  std::sort(segments.begin(), segments.end(),
            [](const Segment &a, const Segment &b) { return a.key < b.key; });
  return segments;
}

/// Sorts the descendants of each base cell along the Z-order curve that starts at the upwind
/// corner. On that curve each child of a cell follows the children upwind of it.
void order_descendants(const Grid &grid, const int octant, std::vector<int> &order)
{
  std::uint64_t mirror = 0;
  for (int level = 0; level < max_level(grid.dim); ++level)
    mirror = mirror << grid.dim | octant;
  std::vector<std::uint64_t> keys(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    keys[cell] = grid.z_order(grid.place(cell)) ^ mirror;

  for (auto first = order.begin(); first != order.end();) {
    const auto last = std::find_if(first, order.end(), [&](const int cell) {
      return grid.place(cell).base != grid.place(*first).base;
    });
    std::sort(first, last, [&](const int a, const int b) { return keys[a] < keys[b]; });
    first = last;
  }
}

void find_slots(const Grid &grid, SweepPlan &plan)
{
  std::map<std::tuple<int, int, CellIndex, CellIndex>, int> lines;
  plan.slots.resize(grid.n_cells() + grid.n_ghosts());
  for (int cell = 0; cell < length(plan.slots); ++cell)
    for (int axis = 0; axis < grid.dim; ++axis)
      if (const int before = grid.is_owned(cell) ? grid.neighbor(cell, 2 * axis) : -1;
          grid.is_owned(before)) {
        plan.slots[cell][axis] = plan.slots[before][axis];
      } else {
        CellPlace line = grid.place(cell);
        line.base[axis] = line.offset[axis] = 0;
        const int level = grid.dim == 1 ? 0 : line.level;
        plan.slots[cell][axis] =
          lines.try_emplace({axis, level, line.base, line.offset}, length(lines)).first->second;
      }
  plan.n_slots = length(lines);
}

void find_joins(const Grid &grid, SweepPlan &plan)
{
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int face = 0; face < 2 * grid.dim; ++face) {
      plan.first_joins.push_back(grid.hangs(cell, face) ? length(plan.joins) : -1);
      if (grid.hangs(cell, face))
        grid.for_each_neighbor(cell, face, [&](const Neighbor &other) {
          plan.joins.push_back({plan.slots[other.cell][face / 2], other.size == Neighbor::finer,
                                interface_number(grid, cell, face, other),
                                !grid.domain.is_round() || face < 2});
        });
    }
}

std::vector<Stage> plan_stages(const Grid &grid, const SweepPlan &plan, const int octant)
{
  if (grid.communicator.size() == 1)
    return {{downwind_order(grid, octant), {}, {}}};

  const std::vector<int> stage_of =
    find_stages(grid, octant, [&](const int cell) { return grid.owner(cell); });
  const int last = stage_of.empty() ? 0 : *std::max_element(stage_of.begin(), stage_of.end());
  std::vector<Stage> stages(1 + static_cast<int>(grid.communicator.max(last)));
  for (const int cell : downwind_order(grid, octant))
    stages[stage_of[cell]].cells.push_back(cell);

  // A message holds the outflow of upwind cells. Both ends list those by axis and by number.
  using Crossing = std::tuple<int, std::int64_t, int, int>; // Axis, number, cell, other rank.
  std::set<Crossing> crossings;
  for (int axis = 0; axis < grid.dim; ++axis)
    for (int cell = 0; cell < grid.n_cells(); ++cell) {
      grid.for_each_neighbor(cell, entry_face(octant, axis), [&](const Neighbor &upwind) {
        if (!grid.is_owned(upwind.cell))
          crossings.emplace(axis, grid.handler_number(upwind.cell), upwind.cell,
                            grid.owner(upwind.cell));
      });
      grid.for_each_neighbor(cell, exit_face(octant, axis), [&](const Neighbor &downwind) {
        if (!grid.is_owned(downwind.cell))
          crossings.emplace(axis, grid.handler_number(cell), cell, grid.owner(downwind.cell));
      });
    }
  for (const auto &[axis, number, cell, rank] : crossings) {
    Stage &stage = stages[stage_of[cell]];
    (grid.is_owned(cell) ? stage.sent : stage.received)[rank].push_back(plan.slots[cell][axis]);
  }
  return stages;
}

double pipeline_length(const Communicator &communicator,
                       const std::vector<std::vector<Stage>> &stages, const int n_groups)
{
  std::vector<double> loads(stages[0].size() + n_groups - 1);
  for (const std::vector<Stage> &octant : stages)
    for (int stage = 0; stage < length(octant); ++stage)
      for (int group = 0; group < n_groups; ++group)
        loads[group + stage] += length(octant[stage].cells);
  for (double &load : loads)
    load = communicator.max(load);
  return std::accumulate(loads.begin(), loads.end(), 0.) / n_groups;
}
} // namespace

std::vector<int> downwind_order(const Grid &grid, const int octant)
{
  std::vector<int> order;
  order.reserve(grid.n_cells());
  for (const auto &[key, begin, end] : downwind_segments(grid, octant))
    for (int cell = begin; cell < end; ++cell)
      order.push_back(is_backward(octant, 0) ? begin + end - 1 - cell : cell);
  if (grid.is_refined())
    order_descendants(grid, octant, order);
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
        grid.for_each_neighbor(cell, entry_face(octant, axis), [&](const Neighbor &upwind) {
          const int n_crossings = owners[upwind.cell] == owners[cell] ? 0 : 1;
          stages[cell] = std::max(stages[cell], stages[upwind.cell] + n_crossings);
        });

    const std::vector<double> ghosts = grid.ghost_values(stages.data(), 1);
    const auto first_ghost = stages.begin() + grid.n_cells();
    ghosts_changed = grid.communicator.any(!std::equal(ghosts.begin(), ghosts.end(), first_ghost));
    std::copy(ghosts.begin(), ghosts.end(), first_ghost);
  }
  return {stages.begin(), stages.end()};
}

SweepPlan::SweepPlan(const Grid &grid)
{
  find_slots(grid, *this);
  if (grid.is_refined() && grid.dim > 1)
    find_joins(grid, *this);

  std::size_t most = 1;
  for (int octant = 0; octant < 1 << grid.dim; ++octant)
    most = std::max(most, stages.emplace_back(plan_stages(grid, *this, octant)).size());
  for (std::vector<Stage> &octant : stages)
    octant.resize(most);
  for (int n_groups = 1; n_groups < 4 * (n_stages() - 1); n_groups *= 2)
    pipeline_lengths.push_back(pipeline_length(grid.communicator, stages, n_groups));
}
} // namespace ranksweep::internal
