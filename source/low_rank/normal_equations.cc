#include <ranksweep/internal/low_rank/normal_equations.h>

#include <ranksweep/internal/base/simd_targets.h>

#include <ranksweep/internal/base/aligned_buffer.h>

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "low_rank/normal_equations.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE::cholesky
{
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Pack = hn::Vec<Tag>;
constexpr Tag tag;
constexpr std::ptrdiff_t lanes = hn::MaxLanes(tag);

/// A pivot is its diagonal entry minus a sum of squares. Below this fraction of the entry, some
/// fifty machine epsilons, it is only the round-off of that sum.
constexpr double lost_pivot = 1e-14;

Pack *row_of(Pack *triangle, const std::ptrdiff_t i)
{
  return triangle + i * (i + 1) / 2;
}

/// Turns `height` rows from `first` on into those of the factor, whose diagonal is stored inverted.
/// Taking rows together reuses each earlier row from registers.
template <int height>
void factorize_rows(Pack *triangle, const int first)
{
  std::array<Pack *, height> rows;
  for (int r = 0; r < height; ++r)
    rows[r] = row_of(triangle, first + r);

  for (int j = 0; j < first; ++j) {
    const Pack *earlier = row_of(triangle, j);
    std::array<Pack, height> sums;
    for (int r = 0; r < height; ++r)
      sums[r] = rows[r][j];
    for (int k = 0; k < j; ++k)
      for (int r = 0; r < height; ++r)
        sums[r] = hn::NegMulAdd(rows[r][k], earlier[k], sums[r]);
    for (int r = 0; r < height; ++r)
      rows[r][j] = sums[r] * earlier[j];
  }

  for (int c = 0; c < height; ++c) {
    const int j = first + c;
    std::array<Pack, height> sums;
    for (int r = 0; r < height; ++r)
      sums[r] = rows[std::max(r, c)][j];
    for (int k = 0; k < j; ++k)
      for (int r = 0; r < height; ++r)
        sums[r] = hn::NegMulAdd(rows[r][k], rows[c][k], sums[r]);
    rows[c][j] = hn::IfThenElseZero(sums[c] > hn::Set(tag, lost_pivot) * rows[c][j],
                                    hn::Set(tag, 1.) / hn::Sqrt(sums[c]));
    for (int r = c + 1; r < height; ++r)
      rows[r][j] = sums[r] * rows[c][j];
  }
}

/// The right-hand side is row n of the triangle, so the factorisation also substitutes forward.
void solve_pack(Pack *triangle, const int n)
{
  // Six sums and their operands fit into sixteen vector registers. Smaller groups take the rest.
  constexpr int height = 6;
  int first = 0;
  for (; first + height <= n + 1; first += height)
    factorize_rows<height>(triangle, first);
  for (; first + 2 <= n + 1; first += 2)
    factorize_rows<2>(triangle, first);
  if (first == n)
    factorize_rows<1>(triangle, first);

  Pack *x = row_of(triangle, n);
  for (int i = n - 1; i >= 0; --i) {
    const Pack *row = row_of(triangle, i);
    const Pack value = x[i] = x[i] * row[i];
    for (int k = 0; k < i; ++k)
      x[k] = hn::NegMulAdd(row[k], value, x[k]);
  }
}

void solve_all(const int n, const int n_blocks, const int count, const double *blocks,
               const double *weights, double *x)
{
  const std::ptrdiff_t n_entries = std::ptrdiff_t{n} * (n + 1) / 2;
  AlignedBuffer triangle_memory, weight_memory;
  double *entries = triangle_memory.zeros((n_entries + n + 1) * lanes);
  double *rhs = entries + n_entries * lanes, *factors = weight_memory.zeros(n_blocks * lanes);

  for (std::ptrdiff_t first = 0; first < count; first += lanes) {
    const std::ptrdiff_t n_used = std::min(lanes, count - first);
    for (std::ptrdiff_t lane = 0; lane < n_used; ++lane) {
      for (int b = 0; b < n_blocks; ++b)
        factors[b * lanes + lane] = weights[(first + lane) * n_blocks + b];
      for (int i = 0; i < n; ++i)
        rhs[i * lanes + lane] = x[(first + lane) * n + i];
    }
    for (std::ptrdiff_t e = 0; e < n_entries; ++e) {
      Pack sum = hn::Zero(tag);
      for (int b = 0; b < n_blocks; ++b)
        sum = hn::MulAdd(hn::Set(tag, blocks[e * n_blocks + b]), hn::Load(tag, factors + b * lanes),
                         sum);
      hn::Store(sum, tag, entries + e * lanes);
    }
    solve_pack(reinterpret_cast<Pack *>(entries), n);
    for (std::ptrdiff_t lane = 0; lane < n_used; ++lane)
      for (int i = 0; i < n; ++i)
        x[(first + lane) * n + i] = rhs[i * lanes + lane];
  }
}
} // namespace ranksweep::internal::HWY_NAMESPACE::cholesky

namespace ranksweep::internal::HWY_NAMESPACE
{
using cholesky::solve_all;
}
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(solve_all);

void solve_normal_equations(const int n, const int n_blocks, const int count, const double *blocks,
                            const double *weights, double *x)
{
  HWY_DYNAMIC_DISPATCH(solve_all)(n, n_blocks, count, blocks, weights, x);
}
} // namespace ranksweep::internal
#endif
