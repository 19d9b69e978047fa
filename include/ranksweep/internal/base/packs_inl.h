// What the kernels share. Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_PACKS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_PACKS_INL_H
#undef RANKSWEEP_PACKS_INL_H
#else
#define RANKSWEEP_PACKS_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
namespace hn = hwy::HWY_NAMESPACE;
constexpr bool has_simd = hn::MaxLanes(hn::ScalableTag<double>()) > 1;
constexpr int max_unrolled = 9;

/// Calls `body(i)` for i from `first` to below `count`. Short loops are unrolled whole, so that
/// the packs of a small cell stay in registers.
template <int count, bool may_unroll = true, typename Body>
HWY_INLINE void repeat(const int first, const Body &body)
{
  if constexpr (count <= max_unrolled && may_unroll && has_simd) {
#pragma GCC unroll 9
    for (int i = 0; i < count; ++i)
      if (i >= first)
        body(i);
  } else {
#pragma GCC unroll 1
    for (int i = first; i < count; ++i)
      body(i);
  }
}

/// The same from zero, and always unrolled: for a body whose signs and places depend on i.
template <int count, typename Body>
HWY_INLINE void unroll(const Body &body)
{
  if constexpr (has_simd) {
#pragma GCC unroll 64
    for (int i = 0; i < count; ++i)
      body(i);
  } else {
    repeat<count>(0, body);
  }
}

/// The sum of the 128-bit blocks of a pack.
template <typename Tag>
HWY_INLINE auto sum_of_blocks(const Tag tag, const hn::Vec<Tag> pack)
{
#if HWY_TARGET != HWY_SCALAR
  if constexpr (sizeof(pack) > 16) {
    const hn::Half<Tag> half;
    return sum_of_blocks(half, hn::LowerHalf(half, pack) + hn::UpperHalf(half, pack));
  } else
#endif
  {
    std::array<hn::TFromD<Tag>, hn::MaxLanes(Tag())> block;
    hn::StoreU(pack, tag, block.data());
    return block;
  }
}

/// The sum of the lanes of each pack. With few directions this is much of a cell's work, so as
/// many packs as fill 128 bits are summed at once.
template <typename Tag, std::size_t count>
HWY_INLINE auto sums_of_lanes(const Tag tag, const std::array<hn::Vec<Tag>, count> &packs)
{
  std::array<hn::TFromD<Tag>, count> sums;
  constexpr int at_once = 16 / sizeof(sums[0]), n_rounds = has_simd ? count / at_once : 0;
#if HWY_TARGET != HWY_SCALAR
  const auto merge = [&](const hn::Vec<Tag> a, const hn::Vec<Tag> b) {
    return hn::InterleaveLower(tag, a, b) + hn::InterleaveUpper(tag, a, b);
  };
  unroll<n_rounds>([&](int round) {
    const hn::Vec<Tag> *some = &packs[at_once * round];
    hn::Vec<Tag> merged = merge(some[0], some[at_once / 2]);
    if constexpr (at_once == 4)
      merged = merge(merged, merge(some[1], some[3]));
    std::copy_n(sum_of_blocks(tag, merged).begin(), at_once, &sums[at_once * round]);
  });
#endif
  repeat<count>(at_once * n_rounds,
                [&](int k) { sums[k] = hn::GetLane(hn::SumOfLanes(tag, packs[k])); });
  return sums;
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
