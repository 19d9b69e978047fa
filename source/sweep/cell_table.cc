#include <ranksweep/internal/sweep/cell_table.h>

namespace ranksweep::internal
{
CellTable::CellTable(const Space &space, const CrossSection &total) : runs(space.grid)
{
  struct Class {
    int n_cells = 0, number = -1;
  };
  std::map<std::array<double, 4>, Class> classes;
  std::vector<Class *> class_of(space.grid.n_cells(), nullptr);
  auto last = classes.end();

  cells.reserve(space.grid.n_cells());
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const auto inverse = [&](const int axis) { return 1. / space.grid.width(cell, axis); };
    const std::array<double, 4> key = {inverse(0), inverse(1), inverse(2), total.mean(cell)};
    cells.push_back({runs.slots[cell],
                     -1,
                     {key[0], key[1], key[2]},
                     std::sqrt(space.grid.volume(cell)),
                     total.mean(cell),
                     total.block(cell)});
    if (!total.block(cell)) {
      if (last == classes.end() || last->first != key)
        last = classes.try_emplace(key).first;
      class_of[cell] = &last->second;
      ++last->second.n_cells;
    }
  }

  // An inverse costs as much as about four solves in place. The largest classes get one, as far as
  // they fit in memory that stays near the core.
  constexpr int min_cells = 8, max_entries = 1 << 16;
  std::vector<Class *> largest;
  for (auto &[key, cell_class] : classes)
    if (cell_class.n_cells >= min_cells)
      largest.push_back(&cell_class);
  std::stable_sort(largest.begin(), largest.end(),
                   [](const Class *a, const Class *b) { return a->n_cells > b->n_cells; });
  n_shared_classes = std::min({length(largest), 256, max_entries / power(space.dofs_per_cell, 2)});
  for (int number = 0; number < n_shared_classes; ++number)
    largest[number]->number = number;
  for (int cell = 0; cell < length(cells); ++cell)
    if (class_of[cell])
      cells[cell].shared = class_of[cell]->number;
}
} // namespace ranksweep::internal
