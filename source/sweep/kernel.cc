#include <ranksweep/internal/sweep/kernel.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/base/subnormals.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sweep/kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <ranksweep/internal/sweep/packs_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// What a kernel does for each direction, beside summing it. Each does what the ones before do. The
/// code for the later ones would slow a small cell even where it is skipped.
enum class Extras { none, lanes, sketches };

template <typename CellShape, typename Real>
class Kernel
{
  using Tag = hn::ScalableTag<Real>;
  using Pack = hn::Vec<Tag>;
  static constexpr Tag tag = {};
  static constexpr std::ptrdiff_t lanes = hn::MaxLanes(tag);
  static constexpr int dim = CellShape::dim, n = CellShape::n, s = CellShape::s, f = CellShape::f;
  using Packs = std::array<Pack, s>;
  using Speeds = std::array<Pack, dim>;
  using Block = std::array<Packs, s>;
  using Widths = std::array<Real, dim>;

public:
  explicit Kernel(const KernelTask &task)
    : task(task), width(task.width), n_sketch_rows(task.n_sketch_rows),
      cosines(static_cast<const Real *>(task.cosines)),
      weights(static_cast<const Real *>(task.weights)),
      all_traces(static_cast<Real *>(task.traces)),
      lane_scale(task.single_scale == 0. ? 1. : task.single_scale), flux_scale(1. / lane_scale)
  {
    const ReferenceLine &line = *task.line;
    for (int k = 0; k < s; ++k)
      both_signs[k] = {task.signs[k], -task.signs[k]};
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j) {
        upwind[i][j] = line.upwind[i][j];
        inner_derivative[i][j] = line.upwind[i][j] - line.end[0][i] * line.end[0][j];
      }
    for (int side = 0; side < 2; ++side)
      std::copy_n(line.end[side].begin(), n, ends[side].begin());
  }

  template <Extras extras>
  HWY_FLATTEN HWY_NOINLINE void run()
  {
    // As far as the compiler knows, the store of a pack may change any member.
    const std::ptrdiff_t width = this->width;
    const bool has_lanes = extras == Extras::lanes || (extras == Extras::sketches && task.lanes),
               lanes_hold_source = has_lanes && task.lanes_hold_source,
               is_summed = extras != Extras::lanes || task.scalar_flux;
    for (int visit = 0; visit < task.n_cells; ++visit) {
      prefetch(task.order[std::min(visit + cells_ahead, task.n_cells + task.n_cells_after - 1)]);
      const std::ptrdiff_t number = task.order[visit];
      const KernelCell &cell = task.cells[number];
      const Block *inverse = cell.shared < 0 ? nullptr : shared_inverse(cell);
      const bool has_folded = is_folded(cell);
      if (!inverse)
        load_total(cell);

      std::array<Real, s> source = {};
      if (task.source) {
        const double scale = lane_scale / cell.root_volume;
        repeat<s>(0,
                  [&](int k) { source[k] = task.source[number * s + k] * task.signs[k] * scale; });
      }
      std::array<Real *, dim> traces;
      repeat<dim>(0, [&](int d) { traces[d] = all_traces + cell.slots[d] * width * f; });
      if (dim > 1 && task.first_joins)
        repeat<dim>(0, [&](int d) {
          if (const int j = task.first_joins[(number * dim + d) * 2 + (task.octant >> d & 1)];
              j >= 0)
            join_traces(task.joins + j, d, traces[d]);
        });
      const Widths inverse_widths = inverse_widths_of(cell);
      [[maybe_unused]] SketchEntries entries = {};
      if constexpr (extras == Extras::sketches)
        if (task.sketched != Sketched::nothing)
          entries = sketch_entries(cell, task.sketch_columns[number],
                                   task.sketched == Sketched::values ? 1 : dim);
      [[maybe_unused]] double *const own = has_lanes ? task.lanes + visit * width * s : nullptr;
      Packs sum;
      repeat<s>(0, [&](int k) { sum[k] = hn::Zero(tag); });

      for (std::ptrdiff_t lane = 0; lane < width; lane += lanes) {
        const Speeds speeds = cell_speeds(inverse_widths, lane);
        Packs b, u;
        repeat<s>(0, [&](int k) { b[k] = hn::Set(tag, source[k]); });
        if constexpr (extras != Extras::none)
          if (lanes_hold_source)
            repeat<s>(0, [&](int k) { b[k] += hn::Load(tag, own + k * width + lane); });
        add_inflow(speeds, traces, lane, b);

        if (inverse && has_folded)
          multiply_folded(*inverse++, b, u);
        else if (inverse)
          multiply(*inverse++, b, u);
        else
          solve_in_place(speeds, b, u);

        if constexpr (extras != Extras::none)
          if (has_lanes)
            repeat<s>(0, [&](int k) { hn::Store(u[k], tag, own + k * width + lane); });
        if constexpr (extras == Extras::sketches) {
          if (task.sketched == Sketched::values)
            repeat<s>(0, [&](int k) { add_to_sketch<1>(entries, lane, 0, k, u[k]); });
          if (task.sketched == Sketched::derivatives)
            sketch_derivatives(cell, entries, traces, lane, u);
        }
        store_outflow(u, traces, lane);
        if (is_summed) {
          const Pack weight = hn::Load(tag, weights + lane);
          repeat<s>(0, [&](int k) { sum[k] = hn::MulAdd(weight, u[k], sum[k]); });
        }
      }

      if (task.scalar_flux)
        add_scalar_flux(cell, sum, task.scalar_flux + number * s);
    }
  }

private:
  /// The order of the cells jumps too often for the processor to foresee. With few directions a
  /// cell takes less time than a load from memory, so its data is asked for this far ahead.
  static constexpr int cells_ahead = 8;

  HWY_INLINE void prefetch(const std::ptrdiff_t number) const
  {
    constexpr int per_line = 8;
    __builtin_prefetch(task.cells + number);
    for (int k = 0; k < s; k += per_line) {
      if (task.source)
        __builtin_prefetch(task.source + number * s + k);
      if (task.scalar_flux)
        __builtin_prefetch(task.scalar_flux + number * s + k, 1);
    }
  }

  static Widths inverse_widths_of(const KernelCell &cell)
  {
    Widths result;
    std::copy_n(cell.inverse_width.begin(), dim, result.begin());
    return result;
  }

  /// |Ω_d| / h_d.
  Speeds cell_speeds(const Widths &inverse_widths, const std::ptrdiff_t lane) const
  {
    Speeds speeds;
    repeat<dim>(0, [&](int d) {
      speeds[d] = hn::Load(tag, cosines + d * width + lane) * hn::Set(tag, inverse_widths[d]);
    });
    return speeds;
  }

  /// Writes the inflow of a hanging face, from the traces of the lines upwind.
  HWY_NOINLINE void join_traces(const KernelJoin *joins, const int axis, Real *inflow) const
  {
    constexpr int n_subfaces = 1 << (dim - 1);
    const int n_joins = joins->is_finer ? n_subfaces : 1;
    // Mirroring a backward axis swaps the halves along it.
    const int swapped = (task.octant >> (axis + 1) << axis) | (task.octant & ((1 << axis) - 1));
    const double *transfers = task.transfers + (joins->is_finer ? n_subfaces * f * f : 0);
    for (std::ptrdiff_t lane = 0; lane < width; lane += lanes) {
      std::array<Pack, f> sum;
      repeat<f>(0, [&](int t) { sum[t] = hn::Zero(tag); });
      for (int j = 0; j < n_joins; ++j) {
        const double *transfer = transfers + (joins[j].subface ^ swapped) * f * f;
        const Real *trace = all_traces + joins[j].slot * width * f + lane;
        for (int u = 0; u < f; ++u) {
          const Pack value = hn::Load(tag, trace + u * width);
          repeat<f>(0, [&](int t) {
            sum[t] =
              hn::MulAdd(hn::Set(tag, static_cast<Real>(transfer[u * f + t])), value, sum[t]);
          });
        }
      }
      repeat<f>(0, [&](int t) { hn::Store(sum[t], tag, inflow + t * width + lane); });
    }
  }

  // The first Legendre polynomial is 1, which saves a product in this function and the next.
  void add_inflow(const Speeds &speeds, const std::array<Real *, dim> &traces,
                  const std::ptrdiff_t lane, Packs &b) const
  {
    repeat<dim>(0, [&](int d) {
      repeat<f>(0, [&](int t) {
        const Pack inflow = speeds[d] * hn::Load(tag, traces[d] + t * width + lane);
        b[cell_dof(n, d, t, 0)] += inflow;
        repeat<n>(1, [&](int i) {
          Pack &entry = b[cell_dof(n, d, t, i)];
          entry = hn::MulAdd(hn::Set(tag, ends[0][i]), inflow, entry);
        });
      });
    });
  }

  void store_outflow(const Packs &u, const std::array<Real *, dim> &traces,
                     const std::ptrdiff_t lane) const
  {
    repeat<dim>(0, [&](int d) {
      repeat<f>(0, [&](int t) {
        Pack outflow = u[cell_dof(n, d, t, 0)];
        repeat<n>(1, [&](int i) {
          outflow = hn::MulAdd(hn::Set(tag, ends[1][i]), u[cell_dof(n, d, t, i)], outflow);
        });
        hn::Store(outflow, tag, traces[d] + t * width + lane);
      });
    });
  }

  void add_scalar_flux(const KernelCell &cell, const Packs &sum, double *flux) const
  {
    const std::array<Real, s> totals = sums_of_lanes(tag, sum);
    const double scale = flux_scale * cell.root_volume;
    repeat<s>(0, [&](int k) { flux[k] += scale * both_signs[k][0] * totals[k]; });
  }

  static void multiply(const Block &inverse, const Packs &b, Packs &u)
  {
    repeat<s>(0, [&](int k) { u[k] = inverse[0][k] * b[0]; });
    repeat<s>(1, [&](int l) {
      const Pack factor = b[l];
      repeat<s>(0, [&](int k) { u[k] = hn::MulAdd(inverse[l][k], factor, u[k]); });
    });
  }

  /// At degree 1 and with a constant σ_t, the inverse has the blocks [A B; -B D] in the two modes
  /// of the last axis. Then u₀ = (A - B) b₀ + B (b₀ + b₁) and u₁ = (D + B) b₁ - B (b₀ + b₁), which
  /// are three products in place of four. That pays for the extra sums only in 3D.
  static bool is_folded(const KernelCell &cell) { return n == 2 && dim == 3 && !cell.block; }

  /// Puts A - B in the place of A, and D + B in that of D.
  static void fold(Block &inverse)
  {
    for (int l = 0; l < f; ++l)
      for (int k = 0; k < f; ++k) {
        inverse[l][k] -= inverse[f + l][k];
        inverse[f + l][f + k] += inverse[f + l][k];
      }
  }

  static void multiply_folded(const Block &inverse, const Packs &b, Packs &u)
  {
    std::array<Pack, f> common;
    repeat<f>(0, [&](int l) {
      const auto add_product = [&](Pack &sum, const Pack entry, const Pack factor) {
        sum = l == 0 ? entry * factor : hn::MulAdd(entry, factor, sum);
      };
      const Pack both = b[l] + b[f + l];
      repeat<f>(0, [&](int k) {
        add_product(common[k], inverse[f + l][k], both);
        add_product(u[k], inverse[l][k], b[l]);
        add_product(u[f + k], inverse[f + l][f + k], b[f + l]);
      });
    });
    repeat<f>(0, [&](int k) {
      u[k] += common[k];
      u[f + k] -= common[k];
    });
  }

  void load_total(const KernelCell &cell)
  {
    if (cell.block) {
      for (int k = 0; k < s; ++k)
        for (int l = 0; l < s; ++l)
          total[k][l] = cell.block[k * s + l] * task.signs[k] * task.signs[l];
    } else {
      total = {};
      for (int k = 0; k < s; ++k)
        total[k][k] = cell.total;
    }
  }

  /// The LU factors of the cell matrix, with reciprocal pivots. Its symmetric part is positive
  /// semidefinite and its leading minors are regular, so no rows are exchanged.
  void factorize(const Speeds &speeds, Block &a) const
  {
    repeat<s>(0, [&](int k) { repeat<s>(0, [&](int l) { a[k][l] = hn::Set(tag, total[k][l]); }); });
    repeat<dim>(0, [&](int d) {
      repeat<n>(0, [&](int i) {
        repeat<n>(0, [&](int j) {
          const Pack streaming = speeds[d] * hn::Set(tag, upwind[i][j]);
          repeat<f>(0, [&](int t) { a[cell_dof(n, d, t, i)][cell_dof(n, d, t, j)] += streaming; });
        });
      });
    });
    repeat<s>(0, [&](int k) {
      const Pack pivot = a[k][k] = hn::Set(tag, Real{1}) / a[k][k];
      repeat<s>(k + 1, [&](int row) {
        const Pack factor = a[row][k] = a[row][k] * pivot;
        repeat<s>(k + 1, [&](int l) { a[row][l] = hn::NegMulAdd(factor, a[k][l], a[row][l]); });
      });
    });
  }

  static void substitute(const Block &a, Packs &b, Packs &u)
  {
    repeat<s>(0, [&](int k) {
      const Pack known = b[k];
      repeat<s>(k + 1, [&](int row) { b[row] = hn::NegMulAdd(a[row][k], known, b[row]); });
    });
    repeat<s>(0, [&](int back) {
      const int k = s - 1 - back;
      Pack rest = b[k];
      repeat<s>(k + 1, [&](int l) { rest = hn::NegMulAdd(a[k][s + k - l], u[s + k - l], rest); });
      u[k] = rest * a[k][k];
    });
  }

  void solve_in_place(const Speeds &speeds, Packs &b, Packs &u) const
  {
    if constexpr (s <= max_unrolled) {
      Block a;
      factorize(speeds, a);
      substitute(a, b, u);
    } else {
      factorize(speeds, work());
      substitute(work(), b, u);
    }
  }

  Block &work() const { return *static_cast<Block *>(task.work); }

  /// The inverses of a class, one for each pack and stored by columns.
  const Block *shared_inverse(const KernelCell &cell)
  {
    Block *inverses = static_cast<Block *>(task.inverses) + cell.shared * (width / lanes);
    if (!task.has_inverse[cell.shared]) {
      invert(cell, inverses);
      task.has_inverse[cell.shared] = 1;
    }
    return inverses;
  }

  HWY_NOINLINE void invert(const KernelCell &cell, Block *inverses)
  {
    load_total(cell);
    for (std::ptrdiff_t lane = 0; lane < width; lane += lanes, ++inverses) {
      factorize(cell_speeds(inverse_widths_of(cell), lane), work());
      for (int l = 0; l < s; ++l) {
        Packs unit;
        for (int k = 0; k < s; ++k)
          unit[k] = hn::Set(tag, k == l ? Real{1} : Real{0});
        substitute(work(), unit, (*inverses)[l]);
      }
      if (is_folded(cell))
        fold(*inverses);
    }
  }

  /// A cell's two places in the sketch, and the factors of its coefficients there.
  struct SketchEntries {
    std::array<double *, 2> rows;
    std::array<std::array<double, s>, 2> factors;
  };

  SketchEntries sketch_entries(const KernelCell &cell, const SketchColumn column,
                               const std::ptrdiff_t n_components) const
  {
    SketchEntries entries;
    repeat<2>(0, [&](int e) {
      entries.rows[e] = task.sketch + column.rows[e] * n_components * lanes;
      repeat<s>(0, [&](int k) {
        entries.factors[e][k] =
          cell.root_volume * both_signs[k][column.sign_bits >> (32 * e + k % 32) & 1];
      });
    });
    return entries;
  }

  /// A pack's rows lie together, so that each address is a constant offset.
  template <int n_components>
  void add_to_sketch(const SketchEntries &entries, const std::ptrdiff_t lane, const int component,
                     const int k, const Pack value) const
  {
    repeat<2>(0, [&](int e) {
      double *entry = entries.rows[e] + lane * n_sketch_rows * n_components +
                      (k * n_components + component) * lanes;
      hn::Store(hn::MulAdd(hn::Set(tag, entries.factors[e][k]), value, hn::Load(tag, entry)), tag,
                entry);
    });
  }

  /// Must come before store_outflow(), as it reads the inflow.
  void sketch_derivatives(const KernelCell &cell, const SketchEntries &entries,
                          const std::array<Real *, dim> &traces, const std::ptrdiff_t lane,
                          const Packs &u) const
  {
    repeat<dim>(0, [&](int d) {
      const Pack scale = hn::Set(tag, cell.inverse_width[d]);
      repeat<f>(0, [&](int t) {
        // The derivative within the cell, plus the jump at its entry face.
        Pack jump = u[cell_dof(n, d, t, 0)] - hn::Load(tag, traces[d] + t * width + lane);
        repeat<n>(1, [&](int j) {
          jump = hn::MulAdd(hn::Set(tag, ends[0][j]), u[cell_dof(n, d, t, j)], jump);
        });
        repeat<n>(0, [&](int i) {
          Pack derivative = i == 0 ? jump : hn::Set(tag, ends[0][i]) * jump;
          repeat<n>(i + 1, [&](int j) {
            if ((i + j) % 2 == 1)
              derivative = hn::MulAdd(hn::Set(tag, inner_derivative[i][j]), u[cell_dof(n, d, t, j)],
                                      derivative);
          });
          add_to_sketch<dim>(entries, lane, d, cell_dof(n, d, t, i), scale * derivative);
        });
      });
    });
  }

  // Copies, so that the compiler knows that no store changes them.
  const KernelTask task;
  const std::ptrdiff_t width;
  const std::ptrdiff_t n_sketch_rows;
  const Real *const cosines, *const weights;
  Real *const all_traces;
  const double lane_scale, flux_scale;
  std::array<std::array<Real, n>, 2> ends;
  std::array<std::array<Real, n>, n> upwind;
  std::array<std::array<double, 2>, s> both_signs;
  ReferenceLine::Table
    inner_derivative; ///< ∫ p_i p_j', which is zero unless j - i is odd and positive.
  std::array<std::array<Real, s>, s> total;
};

template <typename CellShape>
void run_kernel(const KernelTask &task)
{
  if constexpr (CellShape::n <= max_single_modes)
    if (task.single_scale != 0.)
      return Kernel<CellShape, float>(task).template run<Extras::none>();
  Kernel<CellShape, double> kernel(task);
  if (!task.lanes && task.sketched == Sketched::nothing)
    return kernel.template run<Extras::none>();
  if constexpr (CellShape::s <= max_unrolled && has_simd)
    if (task.sketched == Sketched::nothing)
      return kernel.template run<Extras::lanes>();
  kernel.template run<Extras::sketches>();
}

void sweep_any_shape(const KernelTask &task)
{
  with_shape(task.dim, task.line->n, [&](auto shape) { run_kernel<decltype(shape)>(task); });
}

int count_lanes()
{
  return hn::MaxLanes(hn::ScalableTag<double>());
}

const char *name_target()
{
  return hwy::TargetName(HWY_TARGET);
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(sweep_any_shape);
HWY_EXPORT(count_lanes);
HWY_EXPORT(name_target);

int n_lanes()
{
  return HWY_DYNAMIC_DISPATCH(count_lanes)();
}

const char *instruction_set()
{
  return HWY_DYNAMIC_DISPATCH(name_target)();
}

void sweep_cells(const KernelTask &task)
{
  [[maybe_unused]] const FlushSubnormals flush;
  HWY_DYNAMIC_DISPATCH(sweep_any_shape)(task);
}
} // namespace ranksweep::internal
#endif
