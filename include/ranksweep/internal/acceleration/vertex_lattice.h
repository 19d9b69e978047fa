#pragma once

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/discretization/cell_list.h>

#include <unordered_map>

namespace ranksweep::internal
{
/// The vertices of a mesh without local refinement, as a tensor product of planes, and those among
/// them that this rank holds.
class VertexLattice
{
public:
  double n_vertices() const
  {
    return 1. * length(planes[0]) * length(planes[1]) * length(planes[2]);
  }

  /// The position of a vertex among those that this rank holds. A new one is appended.
  int hold(CellIndex index)
  {
    for (int d = 0; d < 3; ++d)
      index[d] = wraps[d] && index[d] + 1 == length(planes[d]) ? 0 : index[d];
    const std::int64_t number =
      index[0] + length(planes[0]) * (index[1] + std::int64_t{length(planes[1])} * index[2]);
    Recent &recent = recent_pages[(index[1] & 1) + 2 * (index[2] & 1)];
    if (recent.page != number / page_size) {
      recent.page = number / page_size;
      recent.start = page_starts.try_emplace(recent.page, positions.size()).first->second;
      positions.resize(page_starts.size() * page_size, -1);
    }
    int &position = positions[recent.start + number % page_size];
    if (position < 0) {
      position = length(indices);
      indices.push_back(index);
      numbers.push_back(number);
    }
    return position;
  }

  std::array<std::vector<double>, 3> planes; ///< One beyond the dimension.
  std::array<bool, 3> wraps = {};            ///< Whether the last plane is the first again.
  std::vector<CellIndex> indices;            ///< Of the vertices that this rank holds.
  std::vector<std::int64_t> numbers;         ///< Of those, the same on all ranks.

private:
  // The positions are kept in pages of consecutive numbers. Each of the four rows of vertices
  // round a row of cells remembers its page, so that few calls need the hash table.
  static constexpr int page_size = 64;
  struct Recent {
    std::int64_t page = -1;
    std::size_t start = 0;
  };
  std::array<Recent, 4> recent_pages;
  std::unordered_map<std::int64_t, std::size_t> page_starts;
  std::vector<int> positions;
};
} // namespace ranksweep::internal
