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

/// spatial · angularᵀ, for the first rows and packs of the factors. Inlined, it would run out of
/// registers.
template <int n_rows, int n_packs, typename Real>
HWY_NOINLINE void multiply(Columns<const Real> spatial, Columns<const Real> angular, Real *tile)
{
  constexpr hn::ScalableTag<Real> tag;
  using Packs = std::array<hn::Vec<decltype(tag)>, n_packs>;
  std::array<Packs, n_rows> sums;
  for (Packs &of_row : sums)
    of_row.fill(hn::Zero(tag));
  for (Size k = 0; k < spatial.count;
       ++k, spatial.data += spatial.stride, angular.data += angular.stride) {
    Packs packs;
    for (int p = 0; p < n_packs; ++p)
      packs[p] = hn::LoadU(tag, angular.data + p * lanes_of<Real>);
    for (int i = 0; i < n_rows; ++i)
      for (int p = 0; p < n_packs; ++p)
        sums[i][p] = hn::MulAdd(hn::Set(tag, spatial.data[i]), packs[p], sums[i][p]);
  }
  for (int i = 0; i < n_rows; ++i)
    for (int p = 0; p < n_packs; ++p)
      hn::StoreU(sums[i][p], tag, tile + (i * n_packs + p) * lanes_of<Real>);
}

template <int n_rows, int n_packs, typename Real>
HWY_INLINE void expand_tile(const PatchGroup &group, const Columns<const Real> spatial,
                            const Columns<const Real> angular, const Size row,
                            const Size first_lane)
{
  constexpr Size lanes = lanes_of<Real>;
  HWY_ALIGN std::array<Real, lanes * n_rows * n_packs> tile;
  multiply<n_rows, n_packs, Real>({spatial.data + row, spatial.stride, spatial.count},
                                  {angular.data + first_lane, angular.stride, angular.count},
                                  tile.data());

  const auto scale = hn::Set(doubles, group.scale);
  for (int i = 0; i < n_rows; ++i) {
    const auto mean = hn::Set(doubles, group.moments[0][row + i]);
    double *values = group.lanes + (row + i) * group.width + first_lane;
    for (Size lane = 0; lane < n_packs * lanes; lane += n_doubles)
      hn::Store(hn::MulAdd(scale, load_as_doubles(&tile[lanes * n_packs * i + lane]), mean),
                doubles, values + lane);
  }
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

template <typename Real>
HWY_FLATTEN void expand(const PatchGroup group, const Columns<const Real> spatial,
                        const Columns<const Real> angular)
{
  constexpr Size lanes = lanes_of<Real>;
  in_runs<6>(group.n_rows, [&](const Size row, const auto count) {
    Size lane = 0;
    for (; lane + 2 * lanes <= group.width; lane += 2 * lanes)
      expand_tile<decltype(count)::value, 2>(group, spatial, angular, row, lane);
    if (lane < group.width)
      expand_tile<decltype(count)::value, 1>(group, spatial, angular, row, lane);
  });
}

template <typename Real>
HWY_FLATTEN void split(const PatchGroup group, const Size count, Real *rest, Real *squares)
{
  constexpr Size lanes = lanes_of<Real>;
  constexpr int n_parts = lanes / n_doubles, max_cosines = 3;
  for (Size first = 0; first < group.width; first += lanes, rest += group.n_rows * lanes) {
    using Parts = std::array<hn::Vec<Doubles>, n_parts>;
    Parts factors, sums;
    std::array<Parts, max_cosines> basis;
    std::array<const double *, max_cosines> moments;
    for (int p = 0; p < n_parts; ++p) {
      const Size lane = first + p * n_doubles;
      factors[p] = hn::IfThenElseZero(hn::FirstN(doubles, std::max<Size>(0, count - lane)),
                                      hn::Set(doubles, 1. / group.scale));
      sums[p] = hn::Zero(doubles);
      for (int c = 0; c < max_cosines; ++c) {
        const bool is_used = c + 1 < group.moments.count;
        basis[c][p] = is_used ? hn::LoadU(doubles, group.basis[c + 1] + lane) : hn::Zero(doubles);
        moments[c] = group.moments[is_used ? c + 1 : 0];
      }
    }

    for (Size row = 0; row < group.n_rows; ++row)
      for (int p = 0; p < n_parts; ++p) {
        auto value = hn::Load(doubles, group.lanes + row * group.width + first + p * n_doubles) -
                     hn::Set(doubles, group.moments[0][row]);
        for (int c = 0; c < max_cosines; ++c)
          value = hn::NegMulAdd(hn::Set(doubles, moments[c][row]), basis[c][p], value);
        value = factors[p] * value;
        store_doubles(value, rest + row * lanes + p * n_doubles);
        sums[p] += value * value;
      }
    for (int p = 0; p < n_parts; ++p)
      store_doubles(sums[p], squares + first + p * n_doubles);
  }
}

template <typename Real>
HWY_FLATTEN void deflate(const Size n_rows, const Real *samples, Real *rest,
                         const Columns<Real> overlaps, Real *squares)
{
  constexpr hn::ScalableTag<Real> tag;
  constexpr Size lanes = lanes_of<Real>;
  std::array<hn::Vec<decltype(tag)>, samples_per_step> sums;
  sums.fill(hn::Zero(tag));
  for (Size row = 0; row < n_rows; ++row) {
    const auto value = hn::Load(tag, rest + row * lanes);
    for (int k = 0; k < samples_per_step; ++k)
      sums[k] = hn::MulAdd(hn::Set(tag, samples[row * samples_per_step + k]), value, sums[k]);
  }
  for (int k = 0; k < samples_per_step; ++k)
    hn::StoreU(sums[k], tag, overlaps[k]);

  auto square = hn::Zero(tag);
  in_runs<4>(n_rows, [&](const Size row, const auto count) {
    std::array<hn::Vec<decltype(tag)>, decltype(count)::value> values;
    for (int i = 0; i < count; ++i)
      values[i] = hn::Load(tag, rest + (row + i) * lanes);
    for (int k = 0; k < samples_per_step; ++k)
      for (int i = 0; i < count; ++i)
        values[i] = hn::NegMulAdd(hn::Set(tag, samples[(row + i) * samples_per_step + k]), sums[k],
                                  values[i]);
    for (int i = 0; i < count; ++i) {
      hn::Store(values[i], tag, rest + (row + i) * lanes);
      square = hn::MulAdd(values[i], values[i], square);
    }
  });
  hn::StoreU(square, tag, squares);
}
} // namespace

/// The kernels of this instruction set. Highway dispatches on functions, not on templates.
const KernelsByPrecision &patch_kernels()
{
  static const KernelsByPrecision kernels = {
    {lanes_of<float>, expand<float>, split<float>, deflate<float>},
    {lanes_of<double>, expand<double>, split<double>, deflate<double>}};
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
