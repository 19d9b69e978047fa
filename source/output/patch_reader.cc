#include <ranksweep/internal/output/patch_reader.h>

#include <algorithm>
#include <cmath>

namespace ranksweep::internal
{
namespace
{
int whole_number(const double value, const double least, const double most)
{
  PatchReader::require(value >= least && value <= most && value == std::floor(value));
  return static_cast<int>(value);
}
} // namespace

void PatchReader::require(const bool fits)
{
  if (!fits)
    throw SharedFailure("its patches do not fit together");
}

void PatchReader::for_each_patch(const int n_ranks, const std::function<void(Entry)> &read)
{
  const Grid &grid = phase_space.grid;
  std::vector<double> own_numbers(grid.n_cells()); // They increase.
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    own_numbers[cell] = static_cast<double>(grid.global_number(cell));

  const Vector table = file.vector(prefix + "table");
  require(table.size() % (2 + n_ranks) == 0);
  Matrix n_covers = Matrix::Zero(grid.n_cells(), phase_space.n_octants());
  constexpr double too_many = 3e4;
  for (Index first = 0; first < table.size(); first += 2 + n_ranks) {
    const int n_cells = whole_number(table[first + 1], 1, too_many);
    Entry entry{whole_number(table[first], 0, phase_space.n_octants() - 1),
                {},
                {},
                Index{n_cells} * phase_space.space.dofs_per_cell,
                false};
    for (const double rank : table.segment(first + 2, n_ranks))
      entry.ranks.push_back(whole_number(rank, 0, too_many));
    for (const double number : next("cells", n_cells)) {
      const auto found = std::lower_bound(own_numbers.begin(), own_numbers.end(), number);
      const bool is_own = found != own_numbers.end() && *found == number;
      entry.cells.push_back(is_own ? static_cast<int>(found - own_numbers.begin()) : -1);
      entry.has_own_cells = entry.has_own_cells || is_own;
      if (is_own)
        ++n_covers(entry.cells.back(), entry.octant);
    }
    read(std::move(entry));
  }
  require(!phase_space.communicator.any((n_covers.array() != 1.).any()));
}

Vector PatchReader::next(const std::string &list, const Index count)
{
  Index &position = positions[list];
  return file.part(prefix + list, std::exchange(position, position + count), count);
}

PackedColumns PatchReader::next_columns(const Index n_rows, const Vector &bits)
{
  std::vector<std::uint8_t> widths;
  for (const double width : bits)
    widths.push_back(static_cast<std::uint8_t>(whole_number(width, 0, PackedColumns::max_bits)));
  const Vector bytes = next("bytes", static_cast<Index>(PackedColumns::n_bytes(n_rows, widths)));
  return {n_rows, std::move(widths), {bytes.begin(), bytes.end()}};
}
} // namespace ranksweep::internal
