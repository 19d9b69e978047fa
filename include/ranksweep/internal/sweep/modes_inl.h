// Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_MODES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_MODES_INL_H
#undef RANKSWEEP_MODES_INL_H
#else
#define RANKSWEEP_MODES_INL_H
#endif

#include <ranksweep/internal/sweep/cell_packs_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
template <typename Pack>
struct Complex {
  Pack re, im;
};

/// Mode m of `count`, which are held as eigenbasis.h says. `at(place)` gives their real numbers.
template <int count, typename At>
HWY_INLINE auto read_mode(const int m, const At &at) -> Complex<decltype(at(0))>
{
  const hn::DFromV<decltype(at(0))> tag;
  const int twin = count - 1 - m;
  if (m == twin)
    return {at(m), hn::Zero(tag)};
  if (m < twin)
    return {at(m), at(twin)};
  return {at(twin), hn::Set(tag, -1) * at(m)}; // Unlike Neg(), this merges into what follows.
}

/// The way from coefficients to modes and back, and the gains of a cell with a constant σ.
template <typename Cell>
class Modes
{
  using Real = typename Cell::Real;
  using Pack = typename Cell::Pack;
  using Packs = typename Cell::Packs;
  static constexpr int dim = Cell::dim, n = Cell::n, s = Cell::s;
  using Table = std::array<std::array<Real, n>, n>;

public:
  /// Whether τ b is kept out of the transforms. At degree 1 they lose next to nothing, and to save
  /// the sums, the gain is that of all of u: (σ + σ₀) / (σ + z).
  static constexpr bool splits = n > 2;

  /// What one pack of directions needs in a cell.
  struct Gains {
    Packs of_modes;
    typename Cell::Speeds scaled_speeds; ///< τ β c_d.
  };

  explicit Modes(const KernelTask &task) : task(task)
  {
    for (int i = 0; i < n; ++i) {
      values[i] = task.basis->values[i];
      std::copy_n(task.basis->to_modes[i].begin(), n, forward[i].begin());
      std::copy_n(task.basis->from_modes[i].begin(), n, backward[i].begin());
    }
  }

  /// For the numbers of a cell, or with one axis less for those of a face.
  template <int n_axes = dim>
  HWY_INLINE void to_modes(Pack *numbers) const
  {
    transform<n_axes, true>(numbers);
  }

  template <int n_axes = dim>
  HWY_INLINE void from_modes(Pack *numbers) const
  {
    transform<n_axes, false>(numbers);
  }

  /// σ + σ₀, which is 1 / τ.
  static HWY_INLINE double size_of(const KernelCell &cell)
  {
    return cell.total + typical_streaming(cell);
  }

  /// Those of each pack. They are computed only if the cell differs from the last that asked.
  HWY_INLINE const Gains *gains(const KernelCell &cell) const
  {
    const KernelCell *const last = *task.cell_of_gains;
    bool is_alike = last && last->total == cell.total;
    repeat<dim>(
      0, [&](int d) { is_alike = is_alike && last->inverse_width[d] == cell.inverse_width[d]; });
    if (!is_alike)
      compute_gains(cell);
    return static_cast<const Gains *>(task.gains);
  }

  /// u = (σ + Σ_d c_d U_d)⁻¹ b, in coefficients. It changes b.
  HWY_INLINE void solve(const Gains &gains, const Pack share, Packs &b, Packs &u) const
  {
    repeat<s>(0, [&](int k) { u[k] = b[k] = share * b[k]; });
    to_modes(b.data());
    repeat<s / 2>(0, [&](int m) {
      const Pack re = b[m], im = b[s - 1 - m];
      const Complex<Pack> gain = {gains.of_modes[m], gains.of_modes[s - 1 - m]};
      b[m] = hn::NegMulAdd(gain.im, im, gain.re * re);
      b[s - 1 - m] = hn::MulAdd(gain.im, re, gain.re * im);
    });
    if constexpr (s % 2 == 1)
      b[s / 2] *= gains.of_modes[s / 2];
    from_modes(b.data());
    repeat<s>(0, [&](int k) { u[k] = splits ? u[k] + b[k] : b[k]; });
  }

private:
  /// σ₀. It changes only the round-off. A typical cosine is 1/2, and an eigenvalue about 3n/2.
  static HWY_INLINE double typical_streaming(const KernelCell &cell)
  {
    double sum = cell.inverse_width[0];
    repeat<dim>(1, [&](int d) { sum += cell.inverse_width[d]; });
    return 0.75 * n * sum;
  }

  HWY_FLATTEN HWY_NOINLINE void compute_gains(const KernelCell &cell) const
  {
    *task.cell_of_gains = &cell;
    // All terms are taken times τ, which keeps their squares in the range of a float.
    const double share = 1. / size_of(cell);
    const Pack entry = Cell::all(task.basis->entry), total = Cell::all(share * cell.total),
               typical = Cell::all(share * typical_streaming(cell));
    typename Cell::Widths inverse_widths;
    repeat<dim>(0, [&](int d) { inverse_widths[d] = share * cell.inverse_width[d]; });
    const auto lambda = values;
    const Real *const cosines = static_cast<const Real *>(task.cosines);
    auto *gains = static_cast<Gains *>(task.gains);
    for (std::ptrdiff_t lane = 0, width = task.width; lane < width; lane += Cell::lanes, ++gains) {
      const auto speeds = Cell::speeds(cosines + lane, width, inverse_widths);
      repeat<dim>(0, [&](int d) { gains->scaled_speeds[d] = entry * speeds[d]; });
      unroll<(s + 1) / 2>([&](const int m) {
        Complex<Pack> z = {};
        repeat<dim>(0, [&](int back) {
          const int d = dim - 1 - back;
          const std::complex<Real> value = lambda[mode_along(n, d, m)];
          // A conjugate pair is all there is at degree 1, so the modes share their real part.
          const Pack re = hn::Set(Cell::tag, (n == 2 ? lambda[0] : value).real()),
                     im = hn::Set(Cell::tag, value.imag());
          z.re = back == 0 ? speeds[d] * re : hn::MulAdd(speeds[d], re, z.re);
          z.im = back == 0 ? speeds[d] * im : hn::MulAdd(speeds[d], im, z.im);
        });
        const Pack above = typical - z.re, below = total + z.re, square = z.im * z.im,
                   factor = Cell::all(-1.) / hn::MulAdd(below, below, square);
        gains->of_modes[s - 1 - m] = factor * z.im; // As τ (σ + σ₀) = 1.
        gains->of_modes[m] =
          factor * (splits ? hn::NegMulAdd(above, below, square) : hn::Neg(below));
      });
    }
  }

  /// The transforms of a small cell are short, and keep its numbers in registers.
  template <int n_axes, bool is_forward>
  HWY_INLINE void transform(Pack *numbers) const
  {
    if constexpr (power(n, n_axes) <= max_unrolled)
      along_axes<n_axes, is_forward>(numbers);
    else
      transform_apart<n_axes, is_forward>(numbers);
  }

  template <int n_axes, bool is_forward>
  HWY_FLATTEN HWY_NOINLINE void transform_apart(Pack *HWY_RESTRICT numbers) const
  {
    along_axes<n_axes, is_forward>(numbers);
  }

  /// The last axis joins n slices, each of which is transformed along the other axes.
  template <int n_axes, bool is_forward>
  HWY_INLINE void along_axes(Pack *numbers) const
  {
    if constexpr (n_axes > 0) {
      constexpr int length = power(n, n_axes - 1);
      const auto slices = [&] {
        repeat<n>(0, [&](int i) { transform<n_axes - 1, is_forward>(numbers + i * length); });
      };
      if constexpr (is_forward)
        slices();
      repeat<(length + 1) / 2>(0, [&](int m) { join_slices<length, is_forward>(numbers, m); });
      if constexpr (!is_forward)
        slices();
    }
  }

  /// Mode m of the slices, and its twin. The real table makes two complex numbers a and b in rows i
  /// and n - 1 - i, and the modes of the whole are then a + ib and conj(a) + i conj(b).
  template <int length, bool is_forward>
  HWY_INLINE void join_slices(Pack *numbers, const int m) const
  {
    const int twin = length - 1 - m;
    std::array<Pack, n> re, im;
    repeat<n>(0, [&](int i) {
      re[i] = numbers[i * length + m];
      im[i] = numbers[i * length + twin];
    });
    if constexpr (is_forward)
      multiply(forward, re), multiply(forward, im);
    if (m != twin)
      repeat<n / 2>(0, [&](int i) {
        const int j = n - 1 - i;
        if constexpr (is_forward) {
          const Complex<Pack> a = {re[i], im[i]}, b = {re[j], im[j]};
          re[i] = a.re - b.im, im[j] = a.im + b.re;
          im[i] = a.re + b.im, re[j] = b.re - a.im;
        } else {
          const Pack half = Cell::all(0.5);
          const Complex<Pack> x = {half * re[i], half * im[j]}, y = {im[i], re[j]};
          re[i] = hn::MulAdd(half, y.re, x.re), im[i] = hn::NegMulAdd(half, y.im, x.im);
          re[j] = hn::MulAdd(half, y.im, x.im), im[j] = hn::MulSub(half, y.re, x.re);
        }
      });
    if constexpr (!is_forward)
      multiply(backward, re), multiply(backward, im);
    repeat<n>(0, [&](int i) {
      numbers[i * length + twin] = im[i];
      numbers[i * length + m] = re[i];
    });
  }

  static HWY_INLINE void multiply(const Table &table, std::array<Pack, n> &x)
  {
    std::array<Pack, n> y;
    repeat<n>(0, [&](int i) {
      y[i] = hn::Set(Cell::tag, table[i][0]) * x[0];
      repeat<n>(1, [&](int k) { y[i] = hn::MulAdd(hn::Set(Cell::tag, table[i][k]), x[k], y[i]); });
    });
    repeat<n>(0, [&](int i) { x[i] = y[i]; });
  }

  const KernelTask &task;
  std::array<std::complex<Real>, n> values;
  Table forward, backward;
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
