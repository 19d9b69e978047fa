#include <ranksweep/internal/sweep/cell_table.h>

#include <string_view>
#include <unordered_map>

namespace ranksweep::internal
{
namespace
{
/// All that a cell's matrix depends on, beside the direction.
struct CellKey {
  bool operator==(const CellKey &other) const
  {
    return numbers == other.numbers && block == other.block;
  }

  std::array<double, 4> numbers; ///< The inverse widths, and the mean of σ_t.
  std::string_view block;        ///< The bytes of Σ_t, if σ_t varies.
};

struct CellHash {
  std::size_t operator()(const CellKey &key) const
  {
    return std::hash<std::string_view>()(
      {reinterpret_cast<const char *>(key.numbers.data()), sizeof(key.numbers)});
  }
};

/// Gives the largest classes of equal cells a number each, and returns how many got one.
int share_inverses(std::vector<KernelCell> &cells, const int dofs_per_cell)
{
  const int block_size = dofs_per_cell * dofs_per_cell;
  std::unordered_map<CellKey, int, CellHash> classes;
  std::vector<int> sizes;
  auto last = classes.end();
  for (KernelCell &cell : cells) {
    if (!cell.block && !inverse_may_beat_modes(dofs_per_cell))
      continue;
    const auto [x, y, z] = cell.inverse_width;
    const CellKey key{
      {x, y, z, cell.total},
      {reinterpret_cast<const char *>(cell.block), cell.block ? sizeof(double) * block_size : 0}};
    if (last == classes.end() || !(last->first == key))
      last = classes.try_emplace(key, length(classes)).first;
    sizes.resize(classes.size());
    ++sizes[cell.shared = last->second];
  }

  // An inverse costs as much as about four solves in place. The largest classes get one, as far as
  // they fit in memory that stays near the core.
  constexpr int min_cells = 8, max_classes = 256, max_entries = 1 << 16;
  std::vector<int> largest, numbers(sizes.size(), -1);
  for (int c = 0; c < length(sizes); ++c)
    if (sizes[c] >= min_cells)
      largest.push_back(c);
  std::stable_sort(largest.begin(), largest.end(),
                   [&](const int a, const int b) { return sizes[a] > sizes[b]; });
  const int count = std::min({length(largest), max_classes, max_entries / block_size});
  for (int number = 0; number < count; ++number)
    numbers[largest[number]] = number;
  for (KernelCell &cell : cells)
    cell.shared = cell.shared < 0 ? -1 : numbers[cell.shared];
  return count;
}

CellTable::Solves count_solves(const Space &space, const std::vector<KernelCell> &cells,
                               const bool only_sums, const bool modes_beat_inverses)
{
  const int s = space.dofs_per_cell;
  std::array<double, 4> counts = {};
  auto &[in_modes, transformed, by_inverse, in_place] = counts;
  for (const KernelCell &cell : cells)
    if (only_sums && stays_in_modes(cell, s, modes_beat_inverses))
      ++in_modes;
    else if (const CellSolver solver = solver_of(cell, s); solver == CellSolver::modes)
      ++transformed;
    else
      ++(solver == CellSolver::inverse ? by_inverse : in_place);
  space.grid.communicator.sum_each(counts);
  const auto all = static_cast<double>(space.grid.n_global_cells());
  return {in_modes / all, transformed / all, by_inverse / all, in_place / all};
}
} // namespace

CellTable::CellTable(const Space &space, const SweepPlan &plan, const CrossSection &total)
  : plan(plan), basis(space.line), dofs_per_cell(space.dofs_per_cell)
{
  const Grid &grid = space.grid;
  cells.reserve(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const auto inverse = [&](const int axis) { return 1. / grid.width(cell, axis); };
    cells.push_back({plan.slots[cell],
                     -1,
                     {inverse(0), inverse(1), inverse(2)},
                     space.root_volume(cell),
                     total.mean(cell),
                     total.block(cell)});
  }
  if (!grid.domain.is_round())
    n_shared_classes = share_inverses(cells, space.dofs_per_cell);
  varying_fraction = static_cast<double>(std::count_if(
                       cells.begin(), cells.end(), [](const KernelCell &c) { return c.block; })) /
                     std::max(1, length(cells));
  constexpr int usual_packs = 8;
  for (const bool only_sums : {false, true})
    all_solves[only_sums] = count_solves(space, cells, only_sums, modes_beat_inverses(usual_packs));

  for (const Space::Interface &interface : space.interfaces) {
    const Matrix transfer = interface.on_unit_faces();
    transfers.insert(transfers.end(), transfer.data(), transfer.data() + transfer.size());
  }
}

bool CellTable::modes_beat_inverses(const int n_packs) const
{
  // The inverses of a slab, and of degree 1 in 2D, are too small to beat. Elsewhere one pack gains
  // what the transforms of a cell's source and sum cost. Cells in which σ varies break the batches
  // and turn the traces back: among pins that cut 30% of the cells, it takes four packs to gain.
  constexpr int largest_unbeaten = 5;
  constexpr double packs_for_varying = 8.;
  return dofs_per_cell > largest_unbeaten && n_packs > 1. + packs_for_varying * varying_fraction;
}
} // namespace ranksweep::internal
