#include <ranksweep/internal/sweep/patch_layout.h>

#include <ranksweep/internal/sweep/round_kernel.h>
#include <ranksweep/internal/sweep/schedule.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
using Cells = std::vector<int>;

/// A patch with m unknowns and n directions stores m + n numbers for each unit of rank, and its
/// rank grows with its width. So storage is least near m = n. The work grows with the rank alone,
/// which favours smaller patches, and below the least size their overhead shows.
int max_patch_cells(const Space &space, const int directions_per_octant)
{
  constexpr int least_unknowns = 256, most_unknowns = 1024, least_cells = 4;
  const int n_unknowns = std::clamp(directions_per_octant / 4, least_unknowns, most_unknowns);

  return std::max(least_cells, n_unknowns / space.dofs_per_cell);
}

/// Halves a set of cells along the axes in turn, upwind half first, until the parts are small.
/// Cut number c looks at bit c / dim of the position along axis c % dim, in finest cells.
void split(const Grid &grid, const int octant, const int max_cells, Cells cells, const int cut,
           std::vector<Cells> &patches)
{
  if (length(cells) <= max_cells) {
    if (!cells.empty())
      patches.push_back(std::move(cells));
    return;
  }

  const int axis = cut % grid.dim, finest = max_level(grid.dim);
  std::array<Cells, 2> halves;
  for (const int cell : cells) {
    const CellPlace &place = grid.place(cell);
    const std::int64_t position = (std::int64_t{place.base[axis]} << finest) +
                                  (std::int64_t{place.offset[axis]} << (finest - place.level));
    halves[(position >> (cut / grid.dim) & 1) ^ (octant >> axis & 1)].push_back(cell);
  }
  for (Cells &half : halves)
    split(grid, octant, max_cells, std::move(half), cut - 1, patches);
}

/// The fronts of the patches from `first` on, which are in downwind order.
std::vector<PatchLayout::Front> find_fronts(const Grid &grid, const int octant,
                                            const std::vector<Cells> &patches, const int first)
{
  std::vector<PatchLayout::Front> fronts;
  std::vector<int> front_of_cell(first < length(patches) ? grid.n_cells() + grid.n_ghosts() : 0,
                                 -1);
  for (int patch = first; patch < length(patches); ++patch) {
    int front = 0;
    for (const int cell : patches[patch])
      for (int axis = 0; axis < grid.dim; ++axis)
        grid.for_each_neighbor(cell, entry_face(octant, axis), [&](const Neighbor &upwind) {
          front = std::max(front, front_of_cell[upwind.cell] + 1);
        });
    for (const int cell : patches[patch])
      front_of_cell[cell] = front;
    fronts.resize(std::max(length(fronts), front + 1));
    fronts[front].push_back(patch);
  }
  return fronts;
}
} // namespace

PatchLayout::PatchLayout(const Space &space, const SweepPlan &plan, const int directions_per_octant,
                         const int most_cells)
  : cells(plan.stages.size()), fronts(plan.stages.size())
{
  const Grid &grid = space.grid;
  int n_bits = max_level(grid.dim);
  for (int rest = std::max({grid.n_base_cells(0), grid.n_base_cells(1), grid.n_base_cells(2)});
       rest > 0; rest /= 2)
    ++n_bits;

  for (int octant = 0; octant < length(cells); ++octant)
    for (const Stage &stage : plan.stages[octant]) {
      const int first = length(cells[octant]);
      split(grid, octant, std::min(most_cells, max_patch_cells(space, directions_per_octant)),
            stage.cells, n_bits * grid.dim - 1, cells[octant]);
      fronts[octant].push_back(find_fronts(grid, octant, cells[octant], first));
    }
}

Batches::Batches(const PhaseSpace &phase_space) : n_directions(phase_space.directions_per_octant())
{
  const int n_doubles = static_cast<int>(phase_space.communicator.max(n_lanes())),
            pack = 2 * n_doubles;
  n_batches =
    divide_up(n_directions,
              divide_up(max_group_width(phase_space.space.dofs_per_cell, n_doubles), pack) * pack);
  width = divide_up(divide_up(n_directions, n_batches), pack) * pack;
  if (const Levels &levels = phase_space.levels; phase_space.domain.is_round()) {
    n_batches = 1;
    width = divide_up(padded_width(levels.n_levels, levels.n_steps, n_doubles), pack) * pack;
  }
}
} // namespace ranksweep::internal
