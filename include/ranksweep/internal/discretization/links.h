#pragma once

#include <ranksweep/internal/discretization/cell_list.h>

#include <algorithm>

namespace ranksweep::internal
{
/// Which cells lie across the faces of the own ones: a view of a CellList.
class Links
{
public:
  Links(const int dim, const std::vector<int> &codes, const std::vector<Neighbor> &hanging)
    : dim(dim), codes(codes.data()), hanging(hanging.data())
  {
  }

  /// The own cell or ghost with the same face. Otherwise negative: CellList::boundary, or the face
  /// hangs.
  int neighbor(const int cell, const int face) const
  {
    return codes[std::size_t{2} * dim * cell + face];
  }
  bool hangs(const int cell, const int face) const
  {
    return neighbor(cell, face) < CellList::boundary;
  }

  /// Calls `use(Neighbor)` for each cell across a face of an own cell.
  template <typename Use>
  void for_each_neighbor(const int cell, const int face, const Use &use) const
  {
    const int code = neighbor(cell, face);
    if (code >= 0) {
      use(Neighbor{code});
    } else if (code != CellList::boundary) {
      const Neighbor *first = &hanging[CellList::hanging_code(code)];
      std::for_each_n(first, first->size == Neighbor::coarser ? 1 : 1 << (dim - 1), use);
    }
  }

  const int dim;

private:
  const int *codes;
  const Neighbor *hanging;
};
} // namespace ranksweep::internal
