// Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_RING_MATRICES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_RING_MATRICES_INL_H
#undef RANKSWEEP_RING_MATRICES_INL_H
#else
#define RANKSWEEP_RING_MATRICES_INL_H
#endif

#include <ranksweep/internal/sweep/cell_matrices_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// Solves with the matrix Σ_t + R + c U of a cell in a cylinder or a sphere. R acts along the
/// radius, and differs with each ring and direction. In 2D, U is the upwind matrix along the axis.
template <typename Cell>
class RingMatrices
{
  using Pack = typename Cell::Pack;
  using Packs = typename Cell::Packs;
  using Block = typename CellMatrices<Cell>::Block;
  static constexpr int dim = Cell::dim, n = Cell::n, s = Cell::s, f = Cell::f;
  static constexpr auto tag = Cell::tag;

  template <typename Number>
  using Line = std::array<Number, n>;

public:
  using Radial = Line<Line<Pack>>;

  explicit RingMatrices(const KernelTask &task) : task(task), basis(*task.basis) {}

  /// For any Σ_t. It changes b.
  HWY_INLINE void eliminate(const KernelCell &cell, const Radial &radial, const Pack c, Packs &b,
                            Packs &u) const
  {
    const auto solve_in = [&](Block &a) {
      repeat<s>(0, [&](int k) {
        repeat<s>(0, [&](int l) {
          a[k][l] = Cell::all(cell.block ? cell.block[k * s + l] * task.signs[k] * task.signs[l]
                              : k == l   ? cell.total
                                         : 0.);
        });
      });
      repeat<n>(0, [&](int i) {
        repeat<n>(0, [&](int k) {
          repeat<f>(0, [&](int t) {
            a[i + n * t][k + n * t] += radial[i][k];
            if constexpr (dim == 2)
              a[t + n * i][t + n * k] += c * Cell::all(task.line->upwind[i][k]);
          });
        });
      });
      CellMatrices<Cell>::decompose(a);
      CellMatrices<Cell>::substitute(a, b, u);
    };
    if constexpr (s <= max_unrolled) {
      Block a;
      solve_in(a);
    } else {
      solve_in(*static_cast<Block *>(task.work));
    }
  }

  /// For a constant σ in 2D. In the modes along the axis, U is the number λ; see eigenbasis.h. That
  /// leaves a system of size n for each pair of conjugate modes.
  HWY_INLINE void solve_in_modes(const KernelCell &cell, const Radial &radial, const Pack c,
                                 const Packs &b, Packs &u) const
  {
    const Pack total = Cell::all(cell.total);
    Packs modes;
    along_axis(basis.to_modes, b, modes);
    unroll<(n + 1) / 2>([&](const int m) {
      const int twin = n - 1 - m;
      const Complex<Pack> shift = {hn::MulAdd(c, Cell::all(basis.values[m].real()), total),
                                   c * Cell::all(basis.values[m].imag())};
      Line<Complex<Pack>> x;
      repeat<n>(0, [&](int i) { x[i] = {modes[i + n * m], modes[i + n * twin]}; });
      m == twin ? solve_shifted<false>(radial, shift, x) : solve_shifted<true>(radial, shift, x);
      repeat<n>(0, [&](int i) { modes[i + n * twin] = x[i].im, modes[i + n * m] = x[i].re; });
    });
    along_axis(basis.from_modes, modes, u);
  }

private:
  static HWY_INLINE void along_axis(const ReferenceLine::Table &table, const Packs &x, Packs &y)
  {
    repeat<n>(0, [&](int m) {
      repeat<n>(0, [&](int i) {
        Pack sum = Cell::all(table[m][0]) * x[i];
        repeat<n>(1, [&](int k) { sum = hn::MulAdd(Cell::all(table[m][k]), x[i + n * k], sum); });
        y[i + n * m] = sum;
      });
    });
  }

  /// Replaces x by (R + shift)⁻¹ x. The Hermitian part is positive, so no rows are exchanged.
  template <bool is_complex>
  static HWY_INLINE void solve_shifted(const Radial &radial, const Complex<Pack> shift,
                                       Line<Complex<Pack>> &x)
  {
    using Number = Complex<Pack>;
    // Where `is_real`, a has no imaginary part. That is so beside and below the first pivot.
    const auto times = [](const Number a, const Number b, const bool is_real = false) -> Number {
      if (!is_complex || is_real)
        return {a.re * b.re, a.re * b.im};
      return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
    };
    const auto take = [](const Number a, const Number b, Number &from, const bool is_real) {
      from = {hn::NegMulAdd(a.re, b.re, from.re), hn::NegMulAdd(a.re, b.im, from.im)};
      if (is_complex && !is_real)
        from = {hn::MulAdd(a.im, b.im, from.re), hn::NegMulAdd(a.im, b.re, from.im)};
    };
    const auto inverse = [](const Number a) -> Number {
      if (!is_complex)
        return {Cell::all(1.) / a.re, a.im};
      const Pack share = Cell::all(1.) / hn::MulAdd(a.re, a.re, a.im * a.im);
      return {a.re * share, hn::Neg(a.im) * share};
    };

    Line<Line<Number>> a;
    repeat<n>(0, [&](int i) {
      repeat<n>(0, [&](int k) { a[i][k] = {radial[i][k], hn::Zero(tag)}; });
      a[i][i] = {radial[i][i] + shift.re, shift.im};
    });
    unroll<n>([&](const int p) {
      const Number share = inverse(a[p][p]);
      x[p] = times(share, x[p]);
      repeat<n>(p + 1, [&](int k) { a[p][k] = times(a[p][k], share, p == 0); });
      repeat<n>(p + 1, [&](int i) {
        repeat<n>(p + 1, [&](int k) { take(a[i][p], a[p][k], a[i][k], p == 0); });
        take(a[i][p], x[p], x[i], p == 0);
      });
    });
    unroll<n>([&](const int back) {
      const int p = n - 1 - back;
      repeat<n>(p + 1, [&](int k) { take(a[p][k], x[k], x[p], false); });
    });
  }

  const KernelTask &task;
  const Eigenbasis basis;
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
