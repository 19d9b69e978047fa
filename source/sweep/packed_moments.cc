#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/sweep/kernel.h>
#include <ranksweep/internal/sweep/packed_moments.h>

namespace ranksweep::internal
{
namespace
{
/// The cells of a block, whose packed moments stay in the cache while each field passes over them.
int cells_per_block(const Space &space)
{
  constexpr int entries_per_block = 128;
  return std::max(1, entries_per_block / space.dofs_per_cell);
}
} // namespace

int PackedMoments::stride(const PhaseSpace &phase_space)
{
  const int even = 2 * divide_up(phase_space.n_moments(), 2), lanes = n_lanes();
  return even % lanes <= lanes / 2 ? even : divide_up(even, lanes) * lanes;
}

void PackedMoments::pack(const PhaseSpace &phase_space, const Writer &write)
{
  const Space &space = phase_space.space;
  const Index s = space.dofs_per_cell, step = stride(phase_space);
  const int block = cells_per_block(space), n_moments = phase_space.n_moments();
  double *const all = values.reserve(space.n_dofs() * step + 1); // A rank may have no cells.
  parallel_ranges(space.grid.n_cells(), [&](const int begin, const int end) {
    Matrix fields(block * s, n_moments);
    for (int first = begin; first < end; first += block) {
      const int n_cells = std::min(block, end - first);
      for (int m = 0; m < n_moments; ++m)
        write(m, first, first + n_cells, fields.col(m).data());
      Eigen::Map<Matrix>(all + first * s * step, step, n_cells * s).topRows(n_moments) =
        fields.topRows(n_cells * s).transpose();
    }
  });
}

void PackedMoments::add_to_first(const PhaseSpace &phase_space, const Vector &field)
{
  Eigen::Map<Matrix>(values.data(), stride(phase_space), field.size()).row(0) += field.transpose();
}

double *PackedMoments::sums(const PhaseSpace &phase_space)
{
  if (phase_space.order == 0)
    return nullptr;
  const std::size_t size = phase_space.space.n_dofs() * stride(phase_space) + 1;
  return values.size() < size ? values.zeros(size) : values.data();
}

void PackedMoments::flush(const PhaseSpace &phase_space, double *moments)
{
  if (!sums(phase_space))
    return;
  const Space &space = phase_space.space;
  const Index s = space.dofs_per_cell, step = stride(phase_space);
  const int block = cells_per_block(space), n_moments = phase_space.n_moments();
  Eigen::Map<Matrix> fields(moments, space.n_dofs(), n_moments);
  parallel_ranges(space.grid.n_cells(), [&](const int begin, const int end) {
    for (int first = begin; first < end; first += block) {
      const Index n_rows = std::min(block, end - first) * s;
      Eigen::Map<Matrix> packed(values.data() + first * s * step, step, n_rows);
      fields.middleRows(first * s, n_rows) += packed.topRows(n_moments).transpose();
      packed.setZero();
    }
  });
}
} // namespace ranksweep::internal
