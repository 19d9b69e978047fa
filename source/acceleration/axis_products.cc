#include <ranksweep/internal/acceleration/axis_products.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/discretization/shape.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "acceleration/axis_products.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <ranksweep/internal/base/packs_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// Sums of products, with each *row* of n coefficients along x in the lanes of one pack or a few.
template <typename CellShape>
class RowSums
{
  using Tag = hn::CappedTag<double, 4>;
  using Pack = hn::Vec<Tag>;
  static constexpr Tag tag = {};
  static constexpr int n = CellShape::n, n_rows = CellShape::f, lanes = hn::MaxLanes(tag),
                       n_parts = (n + lanes - 1) / lanes;

public:
  HWY_INLINE RowSums()
  {
    for_all([&](int row, int part) { sums[row][part] = hn::Zero(tag); });
  }

  template <int axis>
  HWY_INLINE void add(const double *matrix, const double *x)
  {
    repeat<n_parts>(0, [&](int part) {
      repeat<n_rows / n>(0, [&](int t) {
        // Along x a column of the matrix fills the lanes, and along the other axes a row of x.
        const auto row = [&](int i) { return cell_dof(n, std::max(0, axis - 1), t, i); };
        std::array<Pack, n> packs;
        repeat<n>(
          0, [&](int k) { packs[k] = load(axis == 0 ? matrix + k * n : x + row(k) * n, part); });
        repeat<n>(0, [&](int i) {
          Pack sum = sums[row(i)][part];
          repeat<n>(0, [&](int k) {
            const double factor = axis == 0 ? x[row(i) * n + k] : matrix[k * n + i];
            sum = hn::MulAdd(hn::Set(tag, factor), packs[k], sum);
          });
          sums[row(i)][part] = sum;
        });
      });
    });
  }

  /// Replaces each sum by `change(sum, the pack at its place in others)`.
  template <typename Change>
  HWY_INLINE void combine(const double *others, const Change &change)
  {
    for_all([&](int row, int part) {
      sums[row][part] = change(sums[row][part], load(others + row * n, part));
    });
  }

  HWY_INLINE void write(double *y) const
  {
    for_all([&](int row, int part) { store(sums[row][part], y + row * n, part); });
  }

private:
  template <typename Work>
  static HWY_INLINE void for_all(const Work &work)
  {
    unroll<n_rows * n_parts>([&](int i) { work(i / n_parts, i % n_parts); });
  }

  // No pack reaches beyond its row: the last overlaps the one before, and a row of three is split.
  static HWY_INLINE Pack load(const double *row, const int part)
  {
#if HWY_TARGET != HWY_SCALAR
    if constexpr (const hn::Half<Tag> half; n < lanes)
      return hn::Combine(tag, hn::Set(half, row[2]), hn::LoadU(half, row));
    else
#endif
      return hn::LoadU(tag, row + std::min(part * lanes, n - lanes));
  }

  static HWY_INLINE void store(const Pack pack, double *row, const int part)
  {
#if HWY_TARGET != HWY_SCALAR
    if constexpr (const hn::Half<Tag> half; n < lanes) {
      hn::StoreU(hn::LowerHalf(half, pack), half, row);
      row[2] = hn::GetLane(hn::UpperHalf(half, pack));
    } else
#endif
      hn::StoreU(pack, tag, row + std::min(part * lanes, n - lanes));
  }

  std::array<std::array<Pack, n_parts>, n_rows> sums;
};

template <typename CellShape>
HWY_FLATTEN void add_products(const AxisProduct *products, const int count, const double sign,
                              double *sum)
{
  RowSums<CellShape> sums;
  for (const AxisProduct *product = products; product < products + count; ++product)
    if (product->axis == 0)
      sums.template add<0>(product->matrix, product->x);
    else if (product->axis == 1)
      sums.template add<1>(product->matrix, product->x);
    else
      sums.template add<CellShape::dim - 1>(product->matrix, product->x);
  sums.combine(sum, [&](const auto added, const auto before) {
    return hn::MulAdd(hn::Set(hn::DFromV<decltype(added)>(), sign), added, before);
  });
  sums.write(sum);
}

/// y = scales · (a matrix along each axis) x. The scales may be null.
template <typename CellShape>
HWY_FLATTEN HWY_NOINLINE void transform(const double *matrices, const double *scales,
                                        const double *x, double *y)
{
  constexpr int size = CellShape::n * CellShape::n;
  RowSums<CellShape> along_x, along_y, along_last;
  along_x.template add<0>(matrices, x);
  along_x.write(y);
  if constexpr (CellShape::dim == 3) {
    along_y.template add<1>(matrices + size, y);
    along_y.write(y);
  }
  along_last.template add<CellShape::dim - 1>(matrices + (CellShape::dim - 1) * size, y);
  if (scales)
    along_last.combine(scales, [](const auto value, const auto scale) { return value * scale; });
  along_last.write(y);
}

template <typename CellShape>
void solve(const double *inverse, const double *b, double *x)
{
  constexpr int size = CellShape::dim * CellShape::n * CellShape::n;
  transform<CellShape>(inverse, inverse + 2 * size, b, x);
  transform<CellShape>(inverse + size, nullptr, x, x);
}

AxisKernels choose_axis_kernels(const int dim, const int n)
{
  AxisKernels kernels = {};
  with_shape(dim, n, [&](auto shape) {
    using CellShape = decltype(shape);
    if constexpr (CellShape::s >= least_for_axis_products)
      kernels = {add_products<CellShape>, solve<CellShape>};
  });
  return kernels;
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(choose_axis_kernels);

AxisKernels axis_kernels(const int dim, const int n)
{
  return HWY_DYNAMIC_DISPATCH(choose_axis_kernels)(dim, n);
}
} // namespace ranksweep::internal
#endif
