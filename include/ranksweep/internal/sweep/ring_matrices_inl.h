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

  /// For a σ that varies in the cell. It changes b.
  HWY_INLINE void eliminate(const KernelCell &cell, const Radial &radial, const Pack c, Packs &b,
                            Packs &u) const
  {
    const auto solve_in = [&](Block &a) {
      repeat<s>(0, [&](int k) {
        repeat<s>(0, [&](int l) {
          a[k][l] = Cell::all(cell.block[k * s + l] * task.signs[k] * task.signs[l]);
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

  /// With a constant σ, U is the number λ in the modes along the axis; see eigenbasis.h. That
  /// leaves R + σ + c λ, of size n, for each pair of conjugate modes. These are its LU factors,
  /// with reciprocal pivots. Its Hermitian part is positive, so no rows are exchanged.
  using Factors = std::array<Line<Line<Complex<Pack>>>, (f + 1) / 2>;

  HWY_INLINE void factorize(const double total, const Radial &radial, const Pack c,
                            Factors &factors) const
  {
    unroll<(f + 1) / 2>([&](const int m) {
      const Arithmetic in{2 * m + 1 < f};
      const std::complex<double> value = dim == 2 ? basis.values[m] : 0.;
      const Complex<Pack> shift = {hn::MulAdd(c, Cell::all(value.real()), Cell::all(total)),
                                   c * Cell::all(value.imag())};
      Line<Line<Complex<Pack>>> a;
      repeat<n>(0, [&](int i) {
        repeat<n>(0, [&](int k) { a[i][k] = {radial[i][k], hn::Zero(tag)}; });
        a[i][i] = {radial[i][i] + shift.re, shift.im};
      });
      repeat<n>(0, [&](int p) {
        const Arithmetic by{in.is_complex && p > 0}; // The first row and column begin real.
        const Complex<Pack> inverse = in.inverse(a[p][p]);
        in.copy(inverse, factors[m][p][p]);
        repeat<n>(p + 1, [&](int k) {
          const Complex<Pack> share = by.times(a[p][k], inverse);
          in.copy(share, factors[m][p][k]);
          by.copy(a[k][p], factors[m][k][p]);
          repeat<n>(p + 1, [&](int i) { by.subtract(a[i][p], share, a[i][k]); });
        });
      });
    });
  }

  /// Both b and u are in the modes along the axis.
  static HWY_INLINE void substitute(const Factors &factors, const Packs &b, Packs &u)
  {
    unroll<(f + 1) / 2>([&](const int m) {
      const int twin = f - 1 - m;
      const Arithmetic in{m < twin};
      const auto &a = factors[m];
      Line<Complex<Pack>> x;
      repeat<n>(0, [&](int i) { x[i] = {b[i + n * m], b[i + n * twin]}; });
      repeat<n>(0, [&](int p) {
        const Arithmetic by{in.is_complex && p > 0};
        x[p] = in.times(a[p][p], x[p]);
        repeat<n>(p + 1, [&](int i) { by.subtract(a[i][p], x[p], x[i]); });
      });
      repeat<n>(0, [&](int back) {
        const int k = n - 1 - back;
        repeat<n>(back + 1, [&](int j) { in.subtract(a[n - 1 - j][k], x[k], x[n - 1 - j]); });
        u[k + n * twin] = x[k].im;
        u[k + n * m] = x[k].re;
      });
    });
  }

  /// What the real number at a place of the modes adds to the value at the end of the axis.
  double exit_of_mode(const int place) const
  {
    const std::complex<double> exit = basis.exits[place];
    return 2 * place + 1 == n ? exit.real() : 2. * (2 * place < n ? exit.real() : exit.imag());
  }

  /// For `count` numbers at each place along the axis.
  template <int count>
  HWY_INLINE void to_modes(Pack *numbers) const
  {
    along_axis<count>(basis.to_modes, numbers);
  }
  template <int count>
  HWY_INLINE void from_modes(Pack *numbers) const
  {
    along_axis<count>(basis.from_modes, numbers);
  }

private:
  /// Unless `is_complex`, the imaginary part of a counts as zero.
  struct Arithmetic {
    using Number = Complex<Pack>;
    bool is_complex;

    HWY_INLINE void copy(const Number a, Number &place) const
    {
      place.re = a.re;
      if (is_complex)
        place.im = a.im;
    }
    HWY_INLINE Number times(const Number &a, const Number b) const
    {
      if (!is_complex)
        return {a.re * b.re, a.re * b.im};
      return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
    }
    /// Takes a b from the rest.
    HWY_INLINE void subtract(const Number &a, const Number b, Number &rest) const
    {
      rest = {hn::NegMulAdd(a.re, b.re, rest.re), hn::NegMulAdd(a.re, b.im, rest.im)};
      if (is_complex)
        rest = {hn::MulAdd(a.im, b.im, rest.re), hn::NegMulAdd(a.im, b.re, rest.im)};
    }
    HWY_INLINE Number inverse(const Number a) const
    {
      if (!is_complex)
        return {Cell::all(1.) / a.re, hn::Zero(tag)};
      const Pack share = Cell::all(1.) / hn::MulAdd(a.re, a.re, a.im * a.im);
      return {a.re * share, hn::Neg(a.im) * share};
    }
  };

  template <int count>
  static HWY_INLINE void along_axis(const ReferenceLine::Table &table, Pack *x)
  {
    if constexpr (dim == 2)
      repeat<count>(0, [&](int i) {
        Line<Pack> sums;
        repeat<n>(0, [&](int m) {
          sums[m] = Cell::all(table[m][0]) * x[i];
          repeat<n>(1, [&](int k) {
            sums[m] = hn::MulAdd(Cell::all(table[m][k]), x[i + count * k], sums[m]);
          });
        });
        repeat<n>(0, [&](int m) { x[i + count * m] = sums[m]; });
      });
  }

  const KernelTask &task;
  const Eigenbasis basis;
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
