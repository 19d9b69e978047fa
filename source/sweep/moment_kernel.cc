#include <ranksweep/internal/sweep/moment_kernel.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/discretization/shape.h>

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sweep/moment_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
namespace
{
namespace hn = hwy::HWY_NAMESPACE;
using Size = std::ptrdiff_t;
using Tag = hn::ScalableTag<double>;
using Pack = hn::Vec<Tag>;
constexpr Tag tag = {};
constexpr Size lanes = hn::MaxLanes(tag);

/// A *row* is one coefficient of one cell. So many go through a product together, with two packs
/// or `tile` moments, which fills the registers.
constexpr int many_rows = 4, tile = 3;

/// Calls `move(packed entry, field entry, factor)` for each moment and row. `size` is the number
/// of coefficients of a cell, or zero if that is not known when compiling.
template <int size, typename Number, typename Scale, typename Move>
HWY_INLINE void move_sized(const MomentTask &task, Number *fields, const Scale &scale_of,
                           const Move &move)
{
  const KernelTask &cells = *task.cells;
  const Size s = size > 0 ? size : task.dofs_per_cell, n_rows = s * cells.n_cells,
             n_dofs = task.n_dofs;
  for (int visit = 0; visit < cells.n_cells; ++visit) {
    const Size cell = cells.order[visit],
               later = cells.order[visit < task.n_cells_after ? visit + cells.n_cells : visit];
    const double scale = scale_of(cells.cells[cell].root_volume);
    std::array<double, (size > 0 ? size : power(max_modes, 3))> factors;
    for (Size k = 0; k < s; ++k)
      factors[k] = scale * cells.signs[k];
    for (Size m = 0, n_moments = task.n_moments; m < n_moments; ++m) {
      double *HWY_RESTRICT packed = task.packed + m * n_rows + visit * s;
      Number *HWY_RESTRICT field = fields + m * n_dofs + cell * s;
      __builtin_prefetch(fields + m * n_dofs + later * s, 0, 2);
      constexpr hn::CappedTag<double, (size > 0 ? 4 : 1)> few;
      for (Size k = 0; k < s; k += hn::MaxLanes(few))
        move(few, packed + k, field + k, hn::LoadU(few, &factors[k]));
    }
  }
}

template <typename Number, typename Scale, typename Move>
HWY_INLINE void move_rows(const MomentTask &task, Number *fields, const Scale &scale_of,
                          const Move &move)
{
  if (task.dofs_per_cell == 4)
    move_sized<4>(task, fields, scale_of, move);
  else if (task.dofs_per_cell == 8)
    move_sized<8>(task, fields, scale_of, move);
  else
    move_sized<0>(task, fields, scale_of, move);
}

template <int n_rows, int n_packs>
HWY_INLINE void expand_tile(const MomentTask &task, const double *table, const Size row,
                            const Size lane)
{
  const Size width = task.cells->width, stride = Size{task.dofs_per_cell} * task.cells->n_cells;
  double *out = task.cells->lanes + row * width + lane;
  const bool adds = task.cells->lanes_hold_source;
  Pack sums[n_rows][n_packs];
  for (int r = 0; r < n_rows; ++r)
    for (int p = 0; p < n_packs; ++p)
      sums[r][p] = adds ? hn::Load(tag, out + r * width + p * lanes) : hn::Zero(tag);
  const double *sources = task.packed + row;
  table += lane;
  for (int left = task.n_moments; left > 0; --left, sources += stride, table += width)
    for (int r = 0; r < n_rows; ++r)
      for (int p = 0; p < n_packs; ++p)
        sums[r][p] =
          hn::MulAdd(hn::Set(tag, sources[r]), hn::Load(tag, table + p * lanes), sums[r][p]);
  for (int r = 0; r < n_rows; ++r)
    for (int p = 0; p < n_packs; ++p)
      hn::Store(sums[r][p], tag, out + r * width + p * lanes);
}

template <int n_rows>
HWY_INLINE void expand_rows(const MomentTask &task, const double *table, const Size row)
{
  Size lane = 0;
  for (; lane + 2 * lanes <= task.cells->width; lane += 2 * lanes)
    expand_tile<n_rows, 2>(task, table, row, lane);
  if (lane < task.cells->width)
    expand_tile<n_rows, 1>(task, table, row, lane);
}

#if HWY_TARGET != HWY_SCALAR
/// The sum of the 128-bit blocks of a pack.
template <typename Part>
HWY_INLINE auto sum_of_blocks(const Part part, const hn::Vec<Part> pack)
{
  if constexpr (sizeof(pack) > 16) {
    const hn::Half<Part> half;
    return sum_of_blocks(half, hn::LowerHalf(half, pack) + hn::UpperHalf(half, pack));
  } else {
    return pack;
  }
}
#endif

template <int n_rows, int n_moments>
HWY_INLINE void collect_tile(const MomentTask &task, const double *table, const Size row,
                             const Size moment)
{
  const Size width = task.cells->width, stride = Size{task.dofs_per_cell} * task.cells->n_cells;
  const double *psi = task.cells->lanes + row * width;
  table += moment * width;
  Pack sums[n_moments][n_rows];
  for (int m = 0; m < n_moments; ++m)
    for (int r = 0; r < n_rows; ++r)
      sums[m][r] = hn::Zero(tag);
  for (Size lane = 0; lane < width; lane += lanes)
    for (int r = 0; r < n_rows; ++r)
      for (int m = 0; m < n_moments; ++m)
        sums[m][r] = hn::MulAdd(hn::Load(tag, psi + r * width + lane),
                                hn::Load(tag, table + m * width + lane), sums[m][r]);
  for (int m = 0; m < n_moments; ++m) {
    double *out = task.packed + (moment + m) * stride + row;
    int r = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; r + 1 < n_rows; r += 2)
      hn::StoreU(sum_of_blocks(tag, hn::InterleaveLower(tag, sums[m][r], sums[m][r + 1]) +
                                      hn::InterleaveUpper(tag, sums[m][r], sums[m][r + 1])),
                 hn::Full128<double>(), out + r);
#endif
    for (; r < n_rows; ++r)
      out[r] = hn::GetLane(hn::SumOfLanes(tag, sums[m][r]));
  }
}

template <int n_rows>
HWY_INLINE void collect_rows(const MomentTask &task, const double *table, const Size row)
{
  Size moment = 0;
  for (; moment + tile <= task.n_moments; moment += tile)
    collect_tile<n_rows, tile>(task, table, row, moment);
  for (; moment < task.n_moments; ++moment)
    collect_tile<n_rows, 1>(task, table, row, moment);
}
} // namespace

HWY_FLATTEN void expand(const MomentTask &task, const double *table, const double *sources)
{
  move_rows(
    task, sources, [](const double root) { return 1. / root; },
    [](const auto few, double *packed, const double *field, const auto factor) {
      hn::StoreU(factor * hn::LoadU(few, field), few, packed);
    });
  const Size n_rows = Size{task.dofs_per_cell} * task.cells->n_cells;
  Size row = 0;
  for (; row + many_rows <= n_rows; row += many_rows)
    expand_rows<many_rows>(task, table, row);
  for (; row < n_rows; ++row)
    expand_rows<1>(task, table, row);
}

HWY_FLATTEN void collect(const MomentTask &task, const double *table, double *moments)
{
  const Size n_rows = Size{task.dofs_per_cell} * task.cells->n_cells;
  Size row = 0;
  for (; row + many_rows <= n_rows; row += many_rows)
    collect_rows<many_rows>(task, table, row);
  for (; row < n_rows; ++row)
    collect_rows<1>(task, table, row);
  move_rows(
    task, moments, [](const double root) { return root; },
    [](const auto few, const double *packed, double *field, const auto factor) {
      hn::StoreU(hn::MulAdd(factor, hn::LoadU(few, packed), hn::LoadU(few, field)), few, field);
    });
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(expand);
HWY_EXPORT(collect);

void expand_moments(const MomentTask &task, const double *table, const double *sources)
{
  HWY_DYNAMIC_DISPATCH(expand)(task, table, sources);
}

void collect_moments(const MomentTask &task, const double *table, double *moments)
{
  HWY_DYNAMIC_DISPATCH(collect)(task, table, moments);
}
} // namespace ranksweep::internal
#endif
