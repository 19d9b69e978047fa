#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/sweep/kernel.h>
#include <ranksweep/internal/sweep/packed_moments.h>

#include <utility>

namespace ranksweep::internal
{
namespace
{
/// Calls `move(packed entry, entry of the fields, move.scale(root of the volume))` for all. It goes
/// by blocks, in which each field's entries are consecutive and the packed ones stay in the cache.
template <typename Number, typename Move>
void transpose(const PhaseSpace &phase_space, double *packed, Number *moments, const Move &move)
{
  const Space &space = phase_space.space;
  const Index s = space.dofs_per_cell, stride = PackedMoments::stride(phase_space);
  const int block = std::max(1, 128 / space.dofs_per_cell);
  parallel_ranges(space.grid.n_cells(), [&](const int begin, const int end) {
    Vector roots(block * s);
    for (int first = begin; first < end; first += block) {
      const int n_cells = std::min(block, end - first);
      for (int i = 0; i < n_cells; ++i)
        roots.segment(i * s, s).setConstant(move.scale(space.root_volume(first + i)));
      for (Index m = 1; m < phase_space.n_moments(); ++m) {
        double *own = packed + first * s * stride + m - 1;
        Number *field = moments + m * space.n_dofs() + first * s;
        for (Index row = 0; row < n_cells * s; ++row)
          move(own[row * stride], field[row], roots[row]);
      }
    }
  });
}

struct Pack {
  static double scale(const double root_volume) { return 1. / root_volume; }
  void operator()(double &packed, const double field, const double factor) const
  {
    packed = factor * field;
  }
};

struct Flush {
  static double scale(const double root_volume) { return root_volume; }
  void operator()(double &packed, double &field, const double factor) const
  {
    field += factor * std::exchange(packed, 0.);
  }
};
} // namespace

int PackedMoments::stride(const PhaseSpace &phase_space)
{
  return divide_up(phase_space.n_moments() - 1, n_lanes()) * n_lanes();
}

void PackedMoments::pack(const PhaseSpace &phase_space, const double *moments)
{
  if (sums(phase_space))
    transpose(phase_space, values.data(), moments, Pack());
}

double *PackedMoments::sums(const PhaseSpace &phase_space)
{
  if (phase_space.order > 0 && !values.data())
    values.zeros(phase_space.space.n_dofs() * stride(phase_space) + 1); // A rank may have no cells.
  return values.data();
}

void PackedMoments::flush(const PhaseSpace &phase_space, double *moments)
{
  if (values.data())
    transpose(phase_space, values.data(), moments, Flush());
}
} // namespace ranksweep::internal
