// Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_COEFFICIENT_SWEEP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_COEFFICIENT_SWEEP_INL_H
#undef RANKSWEEP_COEFFICIENT_SWEEP_INL_H
#else
#define RANKSWEEP_COEFFICIENT_SWEEP_INL_H
#endif

#include <ranksweep/internal/sweep/cell_matrices_inl.h>
#include <ranksweep/internal/sweep/traces_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// What a sweep does for each direction, beside summing it. Each does what the ones before do. The
/// code for the later ones would slow a small cell even where it is skipped.
enum class Extras { none, lanes, sketches };

/// Sweeps any cell, and has the Legendre coefficients of each direction's ψ at hand.
template <typename Cell>
class CoefficientSweep
{
  using Real = typename Cell::Real;
  using Pack = typename Cell::Pack;
  using Packs = typename Cell::Packs;
  using Speeds = typename Cell::Speeds;
  using Faces = typename Traces<Cell>::Faces;
  static constexpr int dim = Cell::dim, n = Cell::n, s = Cell::s, f = Cell::f;
  static constexpr std::ptrdiff_t lanes = Cell::lanes;
  static constexpr auto tag = Cell::tag;

public:
  CoefficientSweep(const KernelTask &task, const Modes<Cell> &modes, Traces<Cell> &traces)
    : task(task), modes(modes), traces(traces), matrices(task), width(task.width),
      n_sketch_rows(task.n_sketch_rows),
      lane_scale(task.single_scale == 0. ? 1. : task.single_scale), flux_scale(1. / lane_scale)
  {
    const ReferenceLine &line = *task.line;
    for (int k = 0; k < s; ++k)
      both_signs[k] = {task.signs[k], -task.signs[k]};
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j)
        inner_derivative[i][j] = line.upwind[i][j] - line.end[0][i] * line.end[0][j];
    for (int side = 0; side < 2; ++side)
      std::copy_n(line.end[side].begin(), n, ends[side].begin());
  }

  /// Visits the cells from `visit` on. Without extras it stops at one that stays in modes, and
  /// returns where.
  template <Extras extras>
  HWY_FLATTEN HWY_NOINLINE int run(int visit)
  {
    for (; visit < task.n_cells; ++visit) {
      const KernelCell &cell = task.cells[task.order[visit]];
      if (extras == Extras::none && stays_in_modes(cell, s, task.modes_beat_inverses))
        break;
      // In a small cell, each solver gets a loop of its own, or it would take the others'
      // registers.
      const auto sweep = [&](const auto solver) { sweep_cell<extras>(visit, cell, solver); };
      const CellSolver solver = solver_of(cell, s);
      if constexpr (s > max_unrolled || extras == Extras::sketches || !has_simd)
        sweep(solver);
      else if (solver == CellSolver::inverse)
        sweep(std::integral_constant<CellSolver, CellSolver::inverse>());
      else if (extras != Extras::none && solver == CellSolver::modes)
        sweep(std::integral_constant<CellSolver, CellSolver::modes>());
      else
        sweep(std::integral_constant<CellSolver, CellSolver::elimination>());
    }
    return visit;
  }

private:
  template <Extras extras, typename FixedOrNot>
  HWY_INLINE void sweep_cell(const int visit, const KernelCell &cell, const FixedOrNot solver)
  {
    Cell::prefetch(task, visit);
    const std::ptrdiff_t number = task.order[visit];
    const Faces faces = traces.template inflow<false>(cell, number);
    const bool by_inverse = solver == CellSolver::inverse,
               by_modes = extras != Extras::none && solver == CellSolver::modes;
    const auto *inverse = by_inverse ? matrices.shared_inverses(cell) : nullptr;
    const auto *gains = by_modes ? modes.gains(cell) : nullptr;
    const double share = by_modes ? 1. / Modes<Cell>::size_of(cell) : 0.;
    bool may_be_smooth = s > max_unrolled;
    if (!by_inverse && !by_modes)
      matrices.load(cell);

    std::array<Real, s> source = {};
    if (task.source) {
      const double scale = lane_scale / cell.root_volume;
      repeat<s>(0, [&](int k) { source[k] = task.source[number * s + k] * task.signs[k] * scale; });
    }
    [[maybe_unused]] SketchEntries entries = {};
    if constexpr (extras == Extras::sketches)
      if (task.sketched != Sketched::nothing)
        entries = sketch_entries(cell, task.sketch_columns[number],
                                 task.sketched == Sketched::values ? 1 : dim);

    // As far as the compiler knows, the store of a pack may change any member.
    const std::ptrdiff_t width = this->width;
    const bool has_lanes = extras == Extras::lanes || (extras == Extras::sketches && task.lanes),
               lanes_hold_source = has_lanes && task.lanes_hold_source,
               is_summed = extras != Extras::lanes || task.scalar_flux;
    [[maybe_unused]] double *const own = has_lanes ? task.lanes + visit * width * s : nullptr;
    const auto inverse_widths = Cell::inverse_widths(cell);
    const Real *const cosines = static_cast<const Real *>(task.cosines),
                      *const weights = static_cast<const Real *>(task.weights);
    Packs sum;
    repeat<s>(0, [&](int k) { sum[k] = hn::Zero(tag); });

    std::ptrdiff_t lane = 0;
    do {
      const Speeds speeds = Cell::speeds(cosines + lane, width, inverse_widths);
      Packs b, u;
      repeat<s>(0, [&](int k) { b[k] = hn::Set(tag, source[k]); });
      if constexpr (extras != Extras::none)
        if (lanes_hold_source)
          repeat<s>(0, [&](int k) { b[k] += hn::Load(tag, own + k * width + lane); });
      add_inflow(speeds, faces, width, lane, b);

      if (by_inverse) {
        matrices.multiply(*inverse++, b, u);
      } else if (by_modes) {
        modes.solve(*gains++, Cell::all(share), b, u);
      } else {
        may_be_smooth = may_be_smooth && matrices.sum_series(modes, cell, lane / lanes, b, u);
        if (!may_be_smooth)
          matrices.eliminate(speeds, b, u);
      }

      if constexpr (extras != Extras::none)
        if (has_lanes)
          repeat<s>(0, [&](int k) { hn::Store(u[k], tag, own + k * width + lane); });
      if constexpr (extras == Extras::sketches) {
        if (task.sketched == Sketched::values)
          repeat<s>(0, [&](int k) { add_to_sketch<1>(entries, lane, 0, k, u[k]); });
        if (task.sketched == Sketched::derivatives)
          sketch_derivatives(cell, entries, faces, lane, u);
      }
      store_outflow(u, faces, width, lane);
      if (is_summed) {
        const Pack weight = hn::Load(tag, weights + lane);
        repeat<s>(0, [&](int k) { sum[k] = hn::MulAdd(weight, u[k], sum[k]); });
      }
    } while ((lane += lanes) < width);

    if (task.scalar_flux)
      add_scalar_flux(cell, sum, task.scalar_flux + number * s);
  }

  // The first Legendre polynomial is 1, which saves a product in this function and the next.
  void add_inflow(const Speeds &speeds, const Faces &faces, const std::ptrdiff_t width,
                  const std::ptrdiff_t lane, Packs &b) const
  {
    repeat<dim>(0, [&](int d) {
      repeat<f>(0, [&](int t) {
        const Pack inflow = speeds[d] * hn::Load(tag, faces[d] + t * width + lane);
        b[cell_dof(n, d, t, 0)] += inflow;
        repeat<n>(1, [&](int i) {
          Pack &entry = b[cell_dof(n, d, t, i)];
          entry = hn::MulAdd(hn::Set(tag, ends[0][i]), inflow, entry);
        });
      });
    });
  }

  void store_outflow(const Packs &u, const Faces &faces, const std::ptrdiff_t width,
                     const std::ptrdiff_t lane) const
  {
    std::array<Pack, n> exit;
    repeat<n>(1, [&](int i) { exit[i] = hn::Set(tag, ends[1][i]); });
    repeat<dim>(0, [&](int d) {
      repeat<f>(0, [&](int t) {
        Pack outflow = u[cell_dof(n, d, t, 0)];
        repeat<n>(1,
                  [&](int i) { outflow = hn::MulAdd(exit[i], u[cell_dof(n, d, t, i)], outflow); });
        hn::Store(outflow, tag, faces[d] + t * width + lane);
      });
    });
  }

  void add_scalar_flux(const KernelCell &cell, const Packs &sum, double *flux) const
  {
    const std::array<Real, s> totals = sums_of_lanes(tag, sum);
    const double scale = flux_scale * cell.root_volume;
    repeat<s>(0, [&](int k) { flux[k] += scale * both_signs[k][0] * totals[k]; });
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
  void sketch_derivatives(const KernelCell &cell, const SketchEntries &entries, const Faces &faces,
                          const std::ptrdiff_t lane, const Packs &u) const
  {
    repeat<dim>(0, [&](int d) {
      const Pack scale = hn::Set(tag, cell.inverse_width[d]);
      repeat<f>(0, [&](int t) {
        // The derivative within the cell, plus the jump at its entry face.
        Pack jump = u[cell_dof(n, d, t, 0)] - hn::Load(tag, faces[d] + t * width + lane);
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

  const KernelTask task;
  const Modes<Cell> &modes;
  Traces<Cell> &traces;
  CellMatrices<Cell> matrices;
  const std::ptrdiff_t width;
  const std::ptrdiff_t n_sketch_rows;
  const double lane_scale, flux_scale;
  std::array<std::array<Real, n>, 2> ends;
  std::array<std::array<double, 2>, s> both_signs;
  /// ∫ p_i p_j', which is zero unless j - i is odd and positive.
  ReferenceLine::Table inner_derivative;
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
