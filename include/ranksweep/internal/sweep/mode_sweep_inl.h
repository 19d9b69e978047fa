// Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_MODE_SWEEP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_MODE_SWEEP_INL_H
#undef RANKSWEEP_MODE_SWEEP_INL_H
#else
#define RANKSWEEP_MODE_SWEEP_INL_H
#endif

#include <ranksweep/internal/sweep/traces_inl.h>

#include <numeric>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// Sweeps cells with a constant σ, where the source is common and only the sum of ψ is wanted. The
/// directions then never leave the modes of eigenbasis.h. Only the source and the sum are
/// transformed, for a batch of cells at a time and with a cell in each lane.
template <typename Cell>
class ModeSweep
{
  using Real = typename Cell::Real;
  using Pack = typename Cell::Pack;
  using Packs = typename Cell::Packs;
  using Faces = typename Traces<Cell>::Faces;
  static constexpr int dim = Cell::dim, n = Cell::n, s = Cell::s, f = Cell::f;
  static constexpr int lanes = Cell::lanes;
  static constexpr bool splits = Modes<Cell>::splits;
  static constexpr auto tag = Cell::tag;

public:
  ModeSweep(const KernelTask &task, const Modes<Cell> &modes, Traces<Cell> &traces)
    : task(task), modes(modes), traces(traces), weights(static_cast<const Real *>(task.weights)),
      total_weight(std::accumulate(weights, weights + task.width, 0.)),
      lane_scale(task.single_scale == 0. ? 1. : task.single_scale)
  {
    std::copy_n(task.basis->exits.begin(), n, exits.begin());
  }

  /// Visits the cells from `first` on for as long as they stay in modes, and returns where it
  /// stopped.
  HWY_FLATTEN HWY_NOINLINE int run(int first)
  {
    for (int count = batch_size; count == batch_size; first += count) {
      count = take_sources(first);
      for (int i = 0; i < count; ++i)
        sweep_cell(first + i, numbers_of(i));
      if (task.scalar_flux)
        add_sums(first, count);
    }
    return first;
  }

private:
  /// A batch is written number by number and read in packs, which stalls once. So small cells take
  /// several packs.
  static constexpr int n_batch_packs = std::max(1, (s <= max_unrolled ? 16 : 1) / lanes);
  static constexpr int batch_size = n_batch_packs * lanes;

  /// Those of the batch's cell i, with a stride of `lanes`.
  HWY_INLINE Real *numbers_of(const unsigned int i)
  {
    return reinterpret_cast<Real *>(batch[i / lanes].data()) + i % lanes;
  }

  /// Fills the batch with the modes of τ q, and returns the number of its cells.
  HWY_INLINE int take_sources(const int first)
  {
    int count = 0;
    for (const int most = std::min(batch_size, task.n_cells - first); count < most; ++count) {
      const std::ptrdiff_t number = task.order[first + count];
      const KernelCell &cell = task.cells[number];
      if (!stays_in_modes(cell, s, task.modes_beat_inverses))
        break;
      std::array<Real, s> source = {};
      if (task.source) {
        const double scale = lane_scale / (Modes<Cell>::size_of(cell) * cell.root_volume);
        for (int k = 0; k < s; ++k)
          source[k] = scale * task.signs[k] * task.source[number * s + k];
      }
      Real *const numbers = numbers_of(count);
      unroll<s>([&](int k) { numbers[k * lanes] = source[k]; });
    }
    // Spare lanes must not overflow by being transformed again and again.
    for (int i = count; i % lanes != 0; ++i)
      repeat<s>(0, [&](int k) { numbers_of(i)[k * lanes] = 0; });
    for (int pack = 0; pack * lanes < count; ++pack)
      modes.to_modes(batch[pack].data());
    return count;
  }

  /// Adds Σ w ψ to the scalar flux.
  HWY_INLINE void add_sums(const int first, const int count)
  {
    for (int pack = 0; pack * lanes < count; ++pack)
      modes.from_modes(batch[pack].data());
    const double flux_scale = 1. / lane_scale;
    for (int i = 0; i < count; ++i) {
      const std::ptrdiff_t number = task.order[first + i];
      const double scale = flux_scale * task.cells[number].root_volume,
                   share = total_weight / Modes<Cell>::size_of(task.cells[number]);
      const Real *const numbers = numbers_of(i);
      std::array<double, s> sum;
      unroll<s>([&](int k) { sum[k] = numbers[k * lanes]; });
      const double *HWY_RESTRICT signs = task.signs;
      double *HWY_RESTRICT flux = task.scalar_flux + number * s;
      for (int k = 0; k < s; ++k)
        sum[k] = flux[k] + scale * signs[k] * sum[k];
      if (splits && task.source)
        for (int k = 0; k < s; ++k)
          sum[k] += share * task.source[number * s + k];
      std::copy_n(sum.begin(), s, flux);
    }
  }

  /// Replaces the modes of τ q by those of Σ w rest. The *rest* is ψ - τ q if the modes split, and
  /// otherwise ψ.
  HWY_INLINE void sweep_cell(const int visit, Real *const numbers)
  {
    Cell::prefetch(task, visit + batch_size);
    const std::ptrdiff_t number = task.order[visit], width = task.width;
    const Faces faces = traces.template inflow<true>(task.cells[number], number);
    const typename Modes<Cell>::Gains *gains = modes.gains(task.cells[number]);
    const Real *const weights = this->weights;
    Packs sum;
    unroll<s>([&](int k) { sum[k] = hn::Zero(tag); });
    for (std::ptrdiff_t lane = 0; lane < width; lane += lanes, ++gains) {
      typename Cell::Speeds speeds;
      repeat<dim>(0, [&](int d) { speeds[d] = gains->scaled_speeds[d]; });
      const Pack weight = hn::Load(tag, weights + lane);
      Packs u;
      unroll<(s + 1) / 2>([&](const int m) {
        const auto source =
          read_mode<s>(m, [&](int k) { return hn::Set(tag, numbers[k * lanes]); });
        const auto gain = read_mode<s>(m, [&](int k) { return gains->of_modes[k]; });
        Complex<Pack> b = {source.re, source.im};
        repeat<dim>(0, [&](int d) {
          const Complex<Pack> trace = read_mode<f>(
            face_dof(n, d, m), [&](int t) { return hn::Load(tag, faces[d] + t * width + lane); });
          const bool begins = splits && d == 0;
          b.re = begins ? speeds[d] * trace.re : hn::MulAdd(speeds[d], trace.re, b.re);
          b.im = begins ? speeds[d] * trace.im : hn::MulAdd(speeds[d], trace.im, b.im);
        });
        Complex<Pack> rest = {gain.re * b.re, gain.re * b.im};
        if constexpr (splits) {
          // So far b is the inflow alone, which stays in the rest.
          const Complex<Pack> inflow = {b.re, b.im};
          b.re += source.re, b.im += source.im;
          rest.re = hn::MulAdd(gain.re, b.re, inflow.re);
          rest.im = hn::MulAdd(gain.re, b.im, inflow.im);
        }
        if (const int twin = s - 1 - m; m != twin) {
          rest.re = hn::NegMulAdd(gain.im, b.im, rest.re);
          rest.im = hn::MulAdd(gain.im, b.re, rest.im);
          sum[twin] = hn::MulAdd(weight, rest.im, sum[twin]);
          u[twin] = splits ? source.im + rest.im : rest.im;
        }
        sum[m] = hn::MulAdd(weight, rest.re, sum[m]);
        u[m] = splits ? source.re + rest.re : rest.re;
      });
      store_outflow(u, faces, width, lane);
    }
    const std::array<Real, s> totals = sums_of_lanes(tag, sum);
    unroll<s>([&](int k) { numbers[k * lanes] = totals[k]; });
  }

  HWY_INLINE void store_outflow(const Packs &u, const Faces &faces, const std::ptrdiff_t width,
                                const std::ptrdiff_t lane) const
  {
    std::array<Complex<Pack>, n> exit;
    repeat<n>(0, [&](int i) {
      exit[i].re = hn::Set(tag, exits[i].real());
      exit[i].im = hn::Set(tag, exits[i].imag());
    });
    constexpr int n_face_modes = (f + 1) / 2;
    unroll<dim * n_face_modes>([&](const int index) {
      const int d = index % dim, t = index / dim;
      const auto mode = [&](const int i) {
        return read_mode<s>(cell_dof(n, d, t, i), [&](int k) { return u[k]; });
      };
      // The exit values of a pair of modes are conjugates, so the two share their products.
      Complex<Pack> out = {};
      const auto add = [&](const Pack factor, const Pack re, const Pack im) {
        out.re = hn::MulAdd(factor, re, out.re), out.im = hn::MulAdd(factor, im, out.im);
      };
      repeat<n / 2>(0, [&](int i) {
        const Complex<Pack> a = mode(i), b = mode(n - 1 - i);
        if (i == 0) // Its imaginary part is 1.
          out.re = b.im - a.im, out.im = a.re - b.re;
        else
          add(exit[i].im, b.im - a.im, a.re - b.re);
        add(exit[i].re, a.re + b.re, a.im + b.im);
      });
      if constexpr (n % 2 == 1)
        add(exit[n / 2].re, mode(n / 2).re, mode(n / 2).im);
      if (const int twin = f - 1 - t; t != twin)
        hn::Store(out.im, tag, faces[d] + twin * width + lane);
      hn::Store(out.re, tag, faces[d] + t * width + lane);
    });
  }

  const KernelTask task;
  const Modes<Cell> &modes;
  Traces<Cell> &traces;
  const Real *const weights;
  const double total_weight, lane_scale;
  std::array<std::complex<Real>, n> exits;
  std::array<Packs, n_batch_packs> batch;
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
