#include <ranksweep/internal/low_rank/patch_kernels.h>

#include <ranksweep/internal/base/simd_targets.h>

#include <algorithm>
#include <array>
#include <type_traits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "low_rank/patch_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
namespace
{
namespace hn = hwy::HWY_NAMESPACE;
using Size = std::ptrdiff_t;
using Doubles = hn::ScalableTag<double>;
constexpr Doubles doubles;
constexpr Size n_doubles = hn::MaxLanes(doubles);

template <typename Real>
constexpr Size lanes_of = hn::MaxLanes(hn::ScalableTag<Real>());

template <typename Real>
HWY_INLINE hn::Vec<Doubles> load_as_doubles(const Real *values)
{
  if constexpr (std::is_same_v<Real, double>)
    return hn::LoadU(doubles, values);
  else
    return hn::PromoteTo(doubles, hn::LoadU(hn::Rebind<Real, Doubles>(), values));
}

template <typename Real>
HWY_INLINE void store_doubles(const hn::Vec<Doubles> pack, Real *values)
{
  constexpr hn::Rebind<Real, Doubles> narrow;
  if constexpr (std::is_same_v<Real, double>)
    hn::StoreU(pack, doubles, values);
  else
    hn::StoreU(hn::DemoteTo(narrow, pack), narrow, values);
}

/// The first rows and packs of left · rightᵀ. Inlined, it would run out of registers.
template <int n_rows, int n_packs, typename Real>
HWY_NOINLINE void multiply_tile(Columns<const Real> left, Columns<const Real> right, Real *tile,
                                const Size stride)
{
  constexpr hn::ScalableTag<Real> tag;
  using Packs = std::array<hn::Vec<decltype(tag)>, n_packs>;
  std::array<Packs, n_rows> sums;
  for (Packs &of_row : sums)
    of_row.fill(hn::Zero(tag));
  for (Size k = 0, l = 0, r = 0; k < left.count; ++k, l += left.stride, r += right.stride) {
    Packs packs;
    for (int p = 0; p < n_packs; ++p)
      packs[p] = hn::LoadU(tag, right.data + r + p * lanes_of<Real>);
    for (int i = 0; i < n_rows; ++i)
      for (int p = 0; p < n_packs; ++p)
        sums[i][p] = hn::MulAdd(hn::Set(tag, left.data[l + i]), packs[p], sums[i][p]);
  }
  for (int i = 0; i < n_rows; ++i)
    for (int p = 0; p < n_packs; ++p)
      hn::StoreU(sums[i][p], tag, tile + i * stride + p * lanes_of<Real>);
}

/// The same from a given row and lane on.
template <int n_rows, int n_packs, typename Real>
HWY_INLINE void multiply_at(const Product<Real> &product, const Size row, const Size lane,
                            Real *tile, const Size stride)
{
  const auto &[left, right] = std::pair(product.left, product.right);
  multiply_tile<n_rows, n_packs, Real>({left.data + row, left.stride, left.count},
                                       {right.data + lane, right.stride, right.count}, tile,
                                       stride);
}

/// Calls `work(row, count)` for runs of rows, where the count is a compile-time constant.
template <int many, typename Work>
HWY_INLINE void in_runs(const Size n_rows, const Work &work, Size row = 0)
{
  for (; row + many <= n_rows; row += many)
    work(row, std::integral_constant<int, many>());
  if constexpr (many > 1)
    in_runs<(many > 4 ? 4 : 1)>(n_rows, work, row);
}

/// Calls `work(row, lane, rows, packs)` for tiles that cover a product, and fill the registers.
template <typename Real, typename Work>
HWY_INLINE void in_tiles(const Product<Real> &product, const Work &work)
{
  in_runs<6>(product.n_rows, [&](const Size row, const auto rows) {
    in_runs<(decltype(rows)::value == 1 ? 8 : 2)>(
      product.width / lanes_of<Real>,
      [&](const Size pack, const auto packs) { work(row, pack * lanes_of<Real>, rows, packs); });
  });
}

template <typename Real>
HWY_FLATTEN void multiply(const Product<Real> product, Real *result)
{
  in_tiles(product, [&](const Size row, const Size lane, const auto rows, const auto packs) {
    multiply_at<decltype(rows)::value, decltype(packs)::value>(
      product, row, lane, result + row * product.width + lane, product.width);
  });
}

template <typename Real>
HWY_FLATTEN void expand(const Product<Real> product, const double *factors, double *result)
{
  in_tiles(product, [&](const Size row, const Size lane, const auto rows, const auto packs) {
    constexpr int n_rows = decltype(rows)::value, n_packs = decltype(packs)::value;
    constexpr Size width = n_packs * lanes_of<Real>;
    HWY_ALIGN std::array<Real, n_rows * width> tile;
    multiply_at<n_rows, n_packs>(product, row, lane, tile.data(), width);
    for (int i = 0; i < n_rows; ++i)
      for (Size j = 0; j < width; j += n_doubles)
        hn::Store(hn::Set(doubles, factors[row + i]) * load_as_doubles(&tile[i * width + j]),
                  doubles, result + (row + i) * product.width + lane + j);
  });
}

template <typename Real>
HWY_FLATTEN double split(const Difference difference, Real *result, const Size step)
{
  constexpr int n_parts = lanes_of<Real> / n_doubles;
  constexpr Size rows_ahead = 16; // They lie too far apart for the processor to foresee.
  const auto [n_rows, width, count, lanes, mean, factor] = difference;
  std::array<hn::Vec<Doubles>, n_parts> sums;
  sums.fill(hn::Zero(doubles));
  for (Size first = 0; first < width; first += lanes_of<Real>) {
    std::array<hn::Mask<Doubles>, n_parts> are_used;
    for (int p = 0; p < n_parts; ++p)
      are_used[p] = hn::FirstN(doubles, std::max<Size>(0, count - first - p * n_doubles));
    for (Size row = 0; row < n_rows; ++row, result += step) {
      __builtin_prefetch(result + rows_ahead * step, 1, 2);
      for (int p = 0; p < n_parts; ++p) {
        const auto value = hn::IfThenElseZero(
          are_used[p], hn::LoadU(doubles, lanes + row * width + first + p * n_doubles) -
                         hn::Set(doubles, mean[row]));
        sums[p] = hn::MulAdd(value, value, sums[p]);
        store_doubles(hn::Set(doubles, factor) * value, result + p * n_doubles);
      }
    }
  }
  double sum = 0.;
  for (const auto part : sums)
    sum += hn::GetLane(hn::SumOfLanes(doubles, part));
  return sum;
}

template <typename Real>
HWY_FLATTEN void measure(const Size n_rows, const Real *pack, Real *squares)
{
  constexpr hn::ScalableTag<Real> tag;
  auto square = hn::Zero(tag);
  for (Size row = 0; row < n_rows; ++row) {
    const auto value = hn::Load(tag, pack + row * lanes_of<Real>);
    square += value * value;
  }
  hn::StoreU(square, tag, squares);
}

template <typename Real>
HWY_FLATTEN void deflate(const Size n_rows, const Real *samples, Real *pack,
                         const Columns<Real> overlaps, Real *squares, Real *row_squares)
{
  constexpr hn::ScalableTag<Real> tag;
  constexpr Size lanes = lanes_of<Real>;
  std::array<hn::Vec<decltype(tag)>, samples_per_step> sums;
  sums.fill(hn::Zero(tag));
  for (Size row = 0; row < n_rows; ++row) {
    const auto value = hn::Load(tag, pack + row * lanes);
    for (int k = 0; k < samples_per_step; ++k)
      sums[k] = hn::MulAdd(hn::Set(tag, samples[row * samples_per_step + k]), value, sums[k]);
  }
  for (int k = 0; k < samples_per_step; ++k)
    hn::StoreU(sums[k], tag, overlaps[k]);

  auto square = hn::Zero(tag);
  in_runs<4>(n_rows, [&](const Size row, const auto count) {
    std::array<hn::Vec<decltype(tag)>, decltype(count)::value> values;
    for (int i = 0; i < count; ++i)
      values[i] = hn::Load(tag, pack + (row + i) * lanes);
    for (int i = 0; i < count; ++i) // The next pack arrives while this one is in the cache.
      __builtin_prefetch(pack + (n_rows + row + i) * lanes, 1, 2);
    for (int k = 0; k < samples_per_step; ++k)
      for (int i = 0; i < count; ++i)
        values[i] = hn::NegMulAdd(hn::Set(tag, samples[(row + i) * samples_per_step + k]), sums[k],
                                  values[i]);
    for (int i = 0; i < count; ++i) {
      hn::Store(values[i], tag, pack + (row + i) * lanes);
      square = hn::MulAdd(values[i], values[i], square);
    }
    for (int i = 0; i < count && row_squares; ++i) {
      Real *own = row_squares + (row + i) * lanes;
      hn::StoreU(hn::MulAdd(values[i], values[i], hn::LoadU(tag, own)), tag, own);
    }
  });
  hn::StoreU(square, tag, squares);
}

template <typename Real>
constexpr PatchKernels<Real> kernels_of = {lanes_of<Real>, multiply<Real>, expand<Real>,
                                           split<Real>,    measure<Real>,  deflate<Real>};
} // namespace

/// The kernels of this instruction set. Highway dispatches on functions, not on templates.
const KernelsByPrecision &patch_kernels()
{
  static const KernelsByPrecision kernels = {kernels_of<float>, kernels_of<double>};
  return kernels;
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(patch_kernels);

const KernelsByPrecision &best_patch_kernels()
{
  return HWY_DYNAMIC_DISPATCH(patch_kernels)();
}
} // namespace ranksweep::internal
#endif
