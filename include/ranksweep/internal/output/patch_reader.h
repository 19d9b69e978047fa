#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/low_rank/packed_columns.h>
#include <ranksweep/internal/output/hdf5_file.h>

#include <map>

namespace ranksweep::internal
{
/// Reads the lists of a flux in patches from a checkpoint, patch after patch. Whatever does not fit
/// is a SharedFailure. Everything is collective.
class PatchReader
{
public:
  /// What the table says of a patch.
  struct Entry {
    int octant;
    std::vector<int> cells; ///< Those of other ranks are -1.
    std::vector<int> ranks;
    Index n_rows;
    bool has_own_cells;
  };

  /// The names of the lists begin with `prefix`. The references must outlive the reader.
  PatchReader(Hdf5Reader &file, std::string prefix, const PhaseSpace &phase_space)
    : file(file), prefix(std::move(prefix)), phase_space(phase_space)
  {
  }

  /// Calls `read` for each entry of a table with so many ranks, and checks that they cover the
  /// mesh.
  void for_each_patch(int n_ranks, const std::function<void(Entry)> &read);

  /// The next numbers of a list.
  Vector next(const std::string &list, Index count);

  /// The next columns of the list "bytes", which have these bits.
  PackedColumns next_columns(Index n_rows, const Vector &bits);

  static void require(bool fits);

private:
  Hdf5Reader &file;
  const std::string prefix;
  const PhaseSpace &phase_space;
  std::map<std::string, Index> positions;
};
} // namespace ranksweep::internal
