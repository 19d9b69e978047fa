#include <ranksweep/internal/base/skinny.h>

#include <ranksweep/internal/base/simd_targets.h>

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/skinny.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
namespace
{
namespace hn = hwy::HWY_NAMESPACE;
using Size = std::ptrdiff_t;
using In = Columns<const double>;
using Out = Columns<double>;

/// The rows of the few vectors that stay in the cache while all columns pass by.
constexpr Size chunk = 2048;

/// The products of m columns of a, from `first` on, with n columns of b, over some rows.
template <int m, int n, typename Tag>
void add_dots(const Tag tag, const Size begin, const Size end, const In a, const Size first,
              const In b, const Out c)
{
  std::array<std::array<hn::Vec<Tag>, n>, m> sums;
  for (auto &row : sums)
    row.fill(hn::Zero(tag));
  for (Size row = begin; row < end; row += hn::Lanes(tag))
    for (int i = 0; i < m; ++i)
      for (int j = 0; j < n; ++j)
        sums[i][j] =
          hn::MulAdd(hn::LoadU(tag, a[first + i] + row), hn::LoadU(tag, b[j] + row), sums[i][j]);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < n; ++j)
      c[j][first + i] += hn::GetLane(hn::SumOfLanes(tag, sums[i][j]));
}

/// Adds the multiples of m columns of a, from `first` on, to n columns of b, over some rows.
template <int m, int n, typename Tag>
void add_multiples(const Tag tag, const Size begin, const Size end, const In a, const Size first,
                   const In c, const Out b)
{
  std::array<std::array<double, m>, n> factors;
  for (int j = 0; j < n; ++j)
    std::copy_n(c[j] + first, m, factors[j].begin());
  for (Size row = begin; row < end; row += hn::Lanes(tag)) {
    std::array<hn::Vec<Tag>, m> entries;
    for (int i = 0; i < m; ++i)
      entries[i] = hn::LoadU(tag, a[first + i] + row);
    for (int j = 0; j < n; ++j) {
      auto sum = hn::LoadU(tag, b[j] + row);
      for (int i = 0; i < m; ++i)
        sum = hn::MulAdd(hn::Set(tag, factors[j][i]), entries[i], sum);
      hn::StoreU(sum, tag, b[j] + row);
    }
  }
}

template <bool is_inner, int n = 1>
void multiply(const Size n_rows, const In a, const In in, const Out out)
{
  if constexpr (n < max_skinny_columns)
    if (out.count > n)
      return multiply<is_inner, n + 1>(n_rows, a, in, out);

  const hn::ScalableTag<double> wide;
  const auto pass = [&](const auto tag, const Size begin, const Size end) {
    // As many columns at a time as the registers hold.
    constexpr int many =
      is_inner ? std::clamp(3 * static_cast<int>(hn::MaxLanes(wide)) / n, 1, 8) : 8;
    for (Size first = 0; first < a.count;) {
      const bool is_many = first + many <= a.count;
      if constexpr (is_inner)
        (is_many ? add_dots<many, n, decltype(tag)>
                 : add_dots<1, n, decltype(tag)>)(tag, begin, end, a, first, in, out);
      else
        (is_many ? add_multiples<many, n, decltype(tag)>
                 : add_multiples<1, n, decltype(tag)>)(tag, begin, end, a, first, in, out);
      first += is_many ? many : 1;
    }
  };
  const Size n_whole = n_rows - n_rows % static_cast<Size>(hn::Lanes(wide));
  for (Size begin = 0; begin < n_whole; begin += chunk)
    pass(wide, begin, std::min(begin + chunk, n_whole));
  if (n_whole < n_rows)
    pass(hn::CappedTag<double, 1>(), n_whole, n_rows);
}
} // namespace

void skinny_inner(const Size n_rows, const In a, const In b, const Out c)
{
  multiply<true>(n_rows, a, b, c);
}

void skinny_outer(const Size n_rows, const In a, const In c, const Out b)
{
  multiply<false>(n_rows, a, c, b);
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(skinny_inner);
HWY_EXPORT(skinny_outer);

void add_skinny_inner_products(const std::ptrdiff_t n_rows, const Columns<const double> a,
                               const Columns<const double> b, const Columns<double> c)
{
  HWY_DYNAMIC_DISPATCH(skinny_inner)(n_rows, a, b, c);
}

void add_skinny_product(const std::ptrdiff_t n_rows, const Columns<const double> a,
                        const Columns<const double> c, const Columns<double> b)
{
  HWY_DYNAMIC_DISPATCH(skinny_outer)(n_rows, a, c, b);
}
} // namespace ranksweep::internal
#endif
