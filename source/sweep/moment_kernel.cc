#include <ranksweep/internal/sweep/moment_kernel.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/discretization/shape.h>

#include <algorithm>
#include <type_traits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sweep/moment_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <ranksweep/internal/base/packs_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
namespace
{
using Size = std::ptrdiff_t;
using Tag = hn::ScalableTag<double>;
using Pack = hn::Vec<Tag>;
constexpr Tag tag = {};
constexpr Size lanes = hn::MaxLanes(tag);

/// A *row* is one coefficient of one cell. Both products are target += factor · source × table, row
/// by row. The factor takes a coefficient to the mirrored unit cube of the lanes, or back.
struct Product {
  const double *table;
  Size n_terms, n_columns;           ///< The shape of the table.
  Size source_stride, target_stride; ///< From row to row.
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
  // With one pack a row, each product would wait for the one before, so the terms make two chains.
  constexpr int n_chains = n_packs == 1 && has_simd ? 2 : 1;
  const auto for_tile = [](const auto &work) {
    repeat<n_rows>(0, [&](int r) { repeat<n_packs>(0, [&](int p) { work(r, p); }); });
  };
  Pack sums[n_chains][n_rows][n_packs];
  const double *table = product.table + column;
  const auto take_term = [&](const Size term, const int chain, const bool is_first) {
    for_tile([&](int r, int p) {
      const Pack a = hn::Set(tag, rows.source[r * product.source_stride + term]),
                 b = hn::Load(tag, table + p * lanes);
      sums[chain][r][p] = is_first ? a * b : hn::MulAdd(a, b, sums[chain][r][p]);
    });
    table += product.n_columns;
  };
  const Size n_terms = product.n_terms;
  repeat<n_chains>(0, [&](int chain) { take_term(chain, chain, true); });
#pragma GCC unroll 3
  for (Size term = n_chains; term + n_chains <= n_terms; term += n_chains)
    repeat<n_chains>(0, [&](int chain) { take_term(term + chain, chain, false); });
  if (n_terms % n_chains == 1)
    take_term(n_terms - 1, 0, false);

  for_tile([&](int r, int p) {
    const Pack factor = hn::Set(tag, rows.scale * rows.signs[r]),
               sum = n_chains == 1 ? sums[0][r][p] : sums[0][r][p] + sums[n_chains - 1][r][p];
    double *target = rows.target + r * product.target_stride + column + p * lanes;
    hn::StoreU(adds ? hn::MulAdd(factor, sum, hn::LoadU(tag, target)) : factor * sum, tag, target);
  });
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

/// Adds two columns that do not fill a pack. Their table has a row for each, so that the terms lie
/// in the lanes, and these are summed at the end.
template <int n_rows>
HWY_INLINE void add_pair(const Product &product, const Rows &rows)
{
  constexpr std::size_t n_sums = std::size_t{2} * n_rows;
  std::array<Pack, n_sums> sums;
  sums.fill(hn::Zero(tag));
  for (Size term = 0; term < product.n_terms; term += lanes)
    for (int r = 0; r < n_rows; ++r)
      for (int c = 0; c < 2; ++c)
        sums[2 * r + c] =
          hn::MulAdd(hn::Load(tag, rows.source + r * product.source_stride + term),
                     hn::Load(tag, product.table + c * product.n_terms + term), sums[2 * r + c]);
  const std::array<double, n_sums> totals = sums_of_lanes(tag, sums);
  for (int r = 0; r < n_rows; ++r) {
    const double factor = rows.scale * rows.signs[r];
    double *target = rows.target + r * product.target_stride;
    for (int c = 0; c < 2; ++c)
      target[c] += factor * totals[2 * r + c];
  }
}

/// Calls `work(count, rows)` for the rows of a cell, four at a time where it can.
template <typename Work>
HWY_INLINE void for_rows(const Product &product, Rows rows, Size n_rows, const Work &work)
{
  const auto take = [&](const auto count) {
    for (; n_rows >= count; n_rows -= count) {
      work(count, rows);
      rows = {rows.source + count * product.source_stride,
              rows.target + count * product.target_stride, rows.signs + count, rows.scale};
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

/// Calls `work(product, count, rows)` for all rows of the lanes, which add to the moments. Each use
/// is a function of its own, as two at once would run out of registers for their addresses.
template <typename Work>
HWY_FLATTEN HWY_NOINLINE void for_lanes(const KernelTask &task, const Product product,
                                        double *moments, const bool prefetches, const Work work)
{
  const Size s = power(task.line->n, task.dim), per_cell = s * product.target_stride;
  for (int visit = 0; visit < task.n_cells; ++visit) {
    if (prefetches)
      prefetch(task, visit, moments, per_cell);
    const Size cell = task.order[visit];
    const Rows rows{task.lanes + visit * s * task.width, moments + cell * per_cell, task.signs,
                    task.cells[cell].root_volume};
    for_rows(product, rows, s,
             [&](const auto count, const Rows &some) { work(product, count, some); });
  }
}
} // namespace

HWY_FLATTEN void spread(const KernelTask &task, const MomentTables &tables, const double *moments)
{
  const Size s = power(task.line->n, task.dim), per_cell = s * tables.stride;
  const Product product{tables.harmonics, tables.n_moments, task.width, tables.stride, task.width};
  for (int visit = 0; visit < task.n_cells; ++visit) {
    prefetch(task, visit, moments, per_cell);
    const Size cell = task.order[visit];
    const Rows rows{moments + cell * per_cell, task.lanes + visit * s * task.width, task.signs,
                    1. / task.cells[cell].root_volume};
    for_rows(product, rows, s, [&](const auto count, const Rows &some) {
      if (task.lanes_hold_source)
        multiply_rows<true, count>(product, some);
      else
        multiply_rows<false, count>(product, some);
    });
  }
}

void collect(const KernelTask &task, const MomentTables &tables, double *moments)
{
  const Size width = task.width, n_in_packs = tables.n_in_packs;
  for_lanes(task, {tables.weights, width, n_in_packs, width, tables.stride}, moments, true,
            [](const Product &product, const auto count, const Rows &rows) {
              multiply_rows<true, count>(product, rows);
            });
  for (Size m = n_in_packs; m < tables.stride; m += 2)
    for_lanes(task,
              {tables.rest_weights + (m - n_in_packs) * width, width, 2, width, tables.stride},
              moments + m, false, [](const Product &product, const auto count, const Rows &rows) {
                add_pair<count>(product, rows);
              });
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
