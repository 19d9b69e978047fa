#include <ranksweep/internal/sweep/moment_kernel.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/discretization/shape.h>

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

/// A *row* is one coefficient of one cell. So many go through a product together, each with two or
/// three packs, which fills the registers.
constexpr int many_rows = 4;

struct Row {
  const double *psi;
  double *moments;
  const double *later; ///< The moments of the same row in the next call.
  double sign;
};

/// Adds to some packs of moments, from `column` on.
template <int n_rows, int n_packs>
HWY_INLINE void add_tile(const Row *rows, const double *weights, const Size width,
                         const Size stride, const Size column)
{
  Pack sums[n_rows][n_packs];
  for (int r = 0; r < n_rows; ++r)
    for (int p = 0; p < n_packs; ++p) {
      sums[r][p] = hn::Zero(tag);
      // Tile by tile, the memory keeps up with the arithmetic.
      __builtin_prefetch(rows[r].later + column + p * lanes, 1, 2);
    }
  for (Size lane = 0; lane < width; ++lane, weights += stride)
    for (int r = 0; r < n_rows; ++r)
      for (int p = 0; p < n_packs; ++p)
        sums[r][p] = hn::MulAdd(hn::Set(tag, rows[r].psi[lane]),
                                hn::Load(tag, weights + column + p * lanes), sums[r][p]);
  for (int r = 0; r < n_rows; ++r)
    for (int p = 0; p < n_packs; ++p) {
      double *target = rows[r].moments + column + p * lanes;
      hn::Store(hn::MulAdd(hn::Set(tag, rows[r].sign), sums[r][p], hn::Load(tag, target)), tag,
                target);
    }
}

template <int n_rows>
HWY_INLINE void add_rows(const Row *rows, const double *weights, const Size width,
                         const Size stride)
{
  for (Size column = 0; column < stride;) {
    const Size n_left = (stride - column) / lanes, n_packs = n_left == 1                  ? 1
                                                             : n_left == 2 || n_left == 4 ? 2
                                                                                          : 3;
    if (n_packs == 1)
      add_tile<n_rows, 1>(rows, weights, width, stride, column);
    else if (n_packs == 2)
      add_tile<n_rows, 2>(rows, weights, width, stride, column);
    else
      add_tile<n_rows, 3>(rows, weights, width, stride, column);
    column += n_packs * lanes;
  }
}
} // namespace

HWY_FLATTEN void collect(const KernelTask &task, const double *weights, double *moments)
{
  const Size s = power(task.line->n, task.dim), stride = task.moment_stride,
             n_rows = s * task.n_cells;
  std::array<Row, max_moment_rows> rows;
  for (int visit = 0; visit < task.n_cells; ++visit) {
    const Size cell = task.order[visit],
               later = task.order[visit < task.n_cells_after ? visit + task.n_cells : visit];
    for (Size k = 0, row = visit * s; k < s; ++k, ++row)
      rows[row] = {task.lanes + row * task.width, moments + (cell * s + k) * stride,
                   moments + (later * s + k) * stride, task.signs[k]};
  }
  Size row = 0;
  for (; row + many_rows <= n_rows; row += many_rows)
    add_rows<many_rows>(&rows[row], weights, task.width, stride);
  for (; row < n_rows; ++row)
    add_rows<1>(&rows[row], weights, task.width, stride);
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(collect);

void collect_moments(const KernelTask &task, const double *weights, double *moments)
{
  HWY_DYNAMIC_DISPATCH(collect)(task, weights, moments);
}
} // namespace ranksweep::internal
#endif
