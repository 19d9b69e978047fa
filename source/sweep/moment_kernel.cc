#include <ranksweep/internal/sweep/moment_kernel.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/discretization/shape.h>

#include <algorithm>
#include <type_traits>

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

/// A *row* is one coefficient of one cell. Both products are target += factor · source × table, row
/// by row. The factor takes a coefficient to the mirrored unit cube of the lanes, or back.
struct Product {
  const double *table;
  Size n_terms, n_columns; ///< The shape of the table.
  Size source_stride;      ///< From row to row. That of the target is `n_columns`.
};

/// Consecutive rows of one cell.
struct Rows {
  const double *source;
  double *target;
  const double *signs;
  double scale;
};

/// Some packs of columns, from `column` on. Four rows of three packs fill the registers.
template <bool adds, int n_rows, int n_packs>
HWY_INLINE void multiply_tile(const Product &product, const Rows &rows, const Size column)
{
  Pack sums[n_rows][n_packs];
  const double *table = product.table + column;
  for (int r = 0; r < n_rows; ++r)
    for (int p = 0; p < n_packs; ++p)
      sums[r][p] =
        hn::Set(tag, rows.source[r * product.source_stride]) * hn::Load(tag, table + p * lanes);
  const Size n_terms = product.n_terms;
#pragma GCC unroll 3
  for (Size term = 1; term < n_terms; ++term) {
    table += product.n_columns;
    for (int r = 0; r < n_rows; ++r)
      for (int p = 0; p < n_packs; ++p)
        sums[r][p] = hn::MulAdd(hn::Set(tag, rows.source[r * product.source_stride + term]),
                                hn::Load(tag, table + p * lanes), sums[r][p]);
  }
  for (int r = 0; r < n_rows; ++r) {
    const Pack factor = hn::Set(tag, rows.scale * rows.signs[r]);
    for (int p = 0; p < n_packs; ++p) {
      double *target = rows.target + r * product.n_columns + column + p * lanes;
      hn::Store(adds ? hn::MulAdd(factor, sums[r][p], hn::Load(tag, target)) : factor * sums[r][p],
                tag, target);
    }
  }
}

template <bool adds, int n_rows>
HWY_INLINE void multiply_rows(const Product &product, const Rows &rows)
{
  Size column = 0, n_left = product.n_columns / lanes;
  for (; n_left == 3 || n_left > 4; n_left -= 3, column += 3 * lanes)
    multiply_tile<adds, n_rows, 3>(product, rows, column);
  for (; n_left >= 2; n_left -= 2, column += 2 * lanes)
    multiply_tile<adds, n_rows, 2>(product, rows, column);
  if (n_left == 1)
    multiply_tile<adds, n_rows, 1>(product, rows, column);
}

template <bool adds>
HWY_INLINE void multiply_cell(const Product &product, Rows rows, Size n_rows)
{
  const auto take = [&](const auto count) {
    for (; n_rows >= count; n_rows -= count) {
      multiply_rows<adds, decltype(count)::value>(product, rows);
      rows = {rows.source + count * product.source_stride, rows.target + count * product.n_columns,
              rows.signs + count, rows.scale};
    }
  };
  take(std::integral_constant<int, 4>());
  take(std::integral_constant<int, 1>());
}

/// Asks for the moments of a cell that comes a little later.
HWY_INLINE void prefetch(const KernelTask &task, const int visit, const double *moments,
                         const Size per_cell)
{
  constexpr int cells_ahead = 3, per_line = 8;
  const int later = std::min(visit + cells_ahead, task.n_cells + task.n_cells_after - 1);
  __builtin_prefetch(task.cells + task.order[later]);
  const double *first = moments + task.order[later] * per_cell;
  for (Size i = 0; i < per_cell; i += per_line)
    __builtin_prefetch(first + i);
}
} // namespace

HWY_FLATTEN void spread(const KernelTask &task, const MomentTables &tables, const double *moments)
{
  const Size s = power(task.line->n, task.dim), per_cell = s * tables.stride;
  const Product product{tables.harmonics, tables.n_moments, task.width, tables.stride};
  for (int visit = 0; visit < task.n_cells; ++visit) {
    prefetch(task, visit, moments, per_cell);
    const Size cell = task.order[visit];
    const Rows rows{moments + cell * per_cell, task.lanes + visit * s * task.width, task.signs,
                    1. / task.cells[cell].root_volume};
    if (task.lanes_hold_source)
      multiply_cell<true>(product, rows, s);
    else
      multiply_cell<false>(product, rows, s);
  }
}

HWY_FLATTEN void collect(const KernelTask &task, const MomentTables &tables, double *moments)
{
  const Size s = power(task.line->n, task.dim), per_cell = s * tables.stride;
  const Product product{tables.weights, task.width, tables.stride, task.width};
  for (int visit = 0; visit < task.n_cells; ++visit) {
    prefetch(task, visit, moments, per_cell);
    const Size cell = task.order[visit];
    const Rows rows{task.lanes + visit * s * task.width, moments + cell * per_cell, task.signs,
                    task.cells[cell].root_volume};
    multiply_cell<true>(product, rows, s);
  }
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(spread);
HWY_EXPORT(collect);

void spread_moments(const KernelTask &task, const MomentTables &tables, const double *moments)
{
  HWY_DYNAMIC_DISPATCH(spread)(task, tables, moments);
}

void collect_moments(const KernelTask &task, const MomentTables &tables, double *moments)
{
  HWY_DYNAMIC_DISPATCH(collect)(task, tables, moments);
}
} // namespace ranksweep::internal
#endif
