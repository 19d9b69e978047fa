#include <ranksweep/internal/sweep/round_kernel.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/base/subnormals.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sweep/round_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <ranksweep/internal/sweep/ring_matrices_inl.h>
#include <ranksweep/internal/sweep/traces_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// A cell with a constant σ is swept `in_modes` along the axis. Only the traces on its faces and
/// the lanes are then in coefficients.
template <typename Cell>
class RoundSweep
{
  using Real = typename Cell::Real;
  using Pack = typename Cell::Pack;
  using Packs = typename Cell::Packs;
  using Faces = typename Traces<Cell>::Faces;
  using Matrices = RingMatrices<Cell>;
  static constexpr int dim = Cell::dim, n = Cell::n, s = Cell::s, f = Cell::f;
  static constexpr std::ptrdiff_t lanes = Cell::lanes;
  static constexpr auto tag = Cell::tag;

  /// The matrices of so many steps are factorised together, which hides the wait for a division.
  static constexpr int steps_ahead = 8;

  /// What the directions share in a cell. The matrices are over its widths, and for the sense of
  /// the octant.
  struct Ring {
    std::array<std::array<Pack, n>, n> streaming, curvature;
    std::array<std::array<Pack, n>, dim> entry, exit;
    Packs source;
    Faces faces;
    Real *own; ///< Its part of KernelTask::lanes, or null.
  };

public:
  RoundSweep(const KernelTask &task, const RoundTask &round)
    : task(task), round(round), modes(task), traces(task, modes), matrices(task),
      is_inward(task.octant % 2 == 1), lane_scale(task.single_scale == 0. ? 1. : task.single_scale)
  {
  }

  void run()
  {
    for (int visit = 0; visit < task.n_cells; ++visit)
      task.cells[task.order[visit]].block ? sweep_cell<false>(visit) : sweep_cell<true>(visit);
  }

private:
  template <bool in_modes>
  HWY_INLINE void prepare(const int visit, Ring &ring)
  {
    const std::ptrdiff_t number = task.order[visit];
    const KernelCell &cell = task.cells[number];
    const ReferenceLine &line = round.ring_lines[round.rings[number]];
    const double inverse_width = cell.inverse_width[0], scale = lane_scale / cell.root_volume;
    const int in = is_inward ? 1 : 0;
    repeat<n>(0, [&](int i) {
      repeat<n>(0, [&](int k) {
        ring.streaming[i][k] =
          Cell::all(inverse_width *
                    (is_inward ? line.upwind[k][i] - line.curvature[i][k] : line.upwind[i][k]));
        ring.curvature[i][k] = Cell::all(inverse_width * line.curvature[i][k]);
      });
      ring.entry[0][i] = Cell::all(inverse_width * line.areas[in] * line.end[in][i]);
      ring.exit[0][i] = Cell::all(line.end[1 - in][i]);
      if constexpr (dim == 2) {
        ring.entry[1][i] =
          Cell::all(cell.inverse_width[1] * (in_modes ? task.basis->entry : task.line->end[0][i]));
        ring.exit[1][i] = Cell::all(in_modes ? matrices.exit_of_mode(i) : task.line->end[1][i]);
      }
    });
    unroll<s>([&](int k) {
      ring.source[k] =
        Cell::all(task.source ? task.source[number * s + k] * task.signs[k] * scale : 0.);
    });
    if (in_modes)
      matrices.template to_modes<n>(ring.source.data());
    ring.faces = traces.template inflow<false>(cell, number);
    ring.own = nullptr;
    if constexpr (std::is_same_v<Real, double>)
      if (task.lanes)
        ring.own = task.lanes + std::ptrdiff_t{visit} * task.width * s;
  }

  template <bool in_modes>
  HWY_FLATTEN HWY_NOINLINE void sweep_cell(const int visit)
  {
    Cell::prefetch(task, visit);
    const std::ptrdiff_t number = task.order[visit], n_levels = round.n_levels,
                         stride = is_inward ? -n_levels : n_levels;
    const KernelCell &cell = task.cells[number];
    const auto axial_speed =
      [&, inverse_height = Cell::all(cell.inverse_width[dim - 1])](const std::ptrdiff_t lane) {
        return load(task.cosines, dim - 1, lane) * inverse_height;
      };
    Ring ring;
    prepare<in_modes>(visit, ring);
    std::array<typename Matrices::Factors, steps_ahead> factors;

    Packs sum;
    unroll<s>([&](int k) { sum[k] = hn::Zero(tag); });
    for (std::ptrdiff_t level = 0; level < n_levels; level += lanes) {
      const std::ptrdiff_t n_used = std::min(n_levels - level, lanes);
      const auto used = hn::FirstN(tag, n_used);
      Real *const turning = round.turning ? static_cast<Real *>(round.turning) +
                                              level * round.n_dofs + number * s * lanes
                                          : nullptr;
      Packs chi, part; // Unused lanes may hold anything, even NaN.
      unroll<s>([&](int k) {
        part[k] = hn::Zero(tag);
        chi[k] = turning && !is_inward ? hn::Load(tag, turning + k * lanes) : hn::Zero(tag);
      });

      std::ptrdiff_t lane = level + (is_inward ? (round.n_steps - 1) * n_levels : 0);
      for (int n_left = round.n_steps; n_left > 0; n_left -= steps_ahead) {
        const int count = std::min(n_left, steps_ahead);
        for (int step = 0; in_modes && step < count; ++step) {
          const std::ptrdiff_t later = lane + step * stride;
          matrices.factorize(cell.total, radial(ring, later), axial_speed(later), factors[step]);
        }
        for (int step = 0; step < count; ++step, lane += stride) {
          Packs b, u;
          gather<in_modes>(ring, chi, lane, b);
          if constexpr (in_modes)
            Matrices::substitute(factors[step], b, u);
          else
            matrices.eliminate(cell, radial(ring, lane), axial_speed(lane), b, u);
          const Pack span = load(round.turns, 0, lane), weight = load(task.weights, 0, lane);
          unroll<s>([&](int k) {
            chi[k] = hn::MulSub(span, u[k], chi[k]);
            part[k] = hn::MulAdd(weight, u[k], part[k]);
          });
          hand_on<in_modes>(ring, u, [&](const Pack value, Real *rows, const int row) {
            hn::StoreU(n_used == lanes ? value : hn::IfThenElse(used, value, load(rows, row, lane)),
                       tag, rows + std::ptrdiff_t{row} * task.width + lane);
          });
        }
      }
      unroll<s>([&](int k) { sum[k] += hn::IfThenElseZero(used, part[k]); });
      if (is_inward)
        unroll<s>(
          [&](int k) { hn::Store(hn::IfThenElseZero(used, chi[k]), tag, turning + k * lanes); });
    }

    if (double *const flux = task.scalar_flux) {
      if (in_modes)
        matrices.template from_modes<n>(sum.data());
      const double scale = cell.root_volume / lane_scale;
      const std::array<Real, s> totals = sums_of_lanes(tag, sum);
      unroll<s>([&](int k) { flux[number * s + k] += scale * task.signs[k] * totals[k]; });
    }
  }

  /// The streaming along the radius, and the loss by turning.
  HWY_INLINE typename Matrices::Radial radial(const Ring &ring, const std::ptrdiff_t lane) const
  {
    const Pack cosine = load(task.cosines, 0, lane), loss = load(round.turns, 2, lane);
    typename Matrices::Radial result;
    repeat<n>(0, [&](int i) {
      repeat<n>(0, [&](int k) {
        result[i][k] = hn::MulAdd(loss, ring.curvature[i][k], cosine * ring.streaming[i][k]);
      });
    });
    return result;
  }

  /// The sources, the inflow, and what turns in from the step before.
  template <bool in_modes>
  HWY_INLINE void gather(const Ring &ring, const Packs &chi, const std::ptrdiff_t lane,
                         Packs &b) const
  {
    if (ring.own && task.lanes_hold_source) {
      unroll<s>([&](int k) { b[k] = load(ring.own, k, lane); });
      if (in_modes)
        matrices.template to_modes<n>(b.data());
      unroll<s>([&](int k) { b[k] += ring.source[k]; });
    } else {
      unroll<s>([&](int k) { b[k] = ring.source[k]; });
    }
    repeat<dim>(0, [&](int d) {
      std::array<Pack, f> inflow;
      repeat<f>(
        0, [&](int t) { inflow[t] = load(task.cosines, d, lane) * load(ring.faces[d], t, lane); });
      if (in_modes && d == 0)
        matrices.template to_modes<1>(inflow.data());
      repeat<f>(0, [&](int t) {
        repeat<n>(0, [&](int i) {
          if (!in_modes || d == 0 || 2 * i < n) // The entry of each mode is real.
            add(ring.entry[d][i], inflow[t], b[cell_dof(n, d, t, i)]);
        });
      });
    });
    const Pack gain = load(round.turns, 1, lane);
    repeat<n>(0, [&](int k) {
      repeat<n>(0, [&](int i) {
        const Pack factor = gain * ring.curvature[std::min(i, k)][std::max(i, k)];
        repeat<f>(0, [&](int t) { add(factor, chi[k + n * t], b[i + n * t]); });
      });
    });
  }

  /// Stores the outflow, and the solution if that is wanted. It changes u.
  template <bool in_modes, typename Store>
  HWY_INLINE void hand_on(const Ring &ring, Packs &u, const Store &store) const
  {
    repeat<dim>(0, [&](int d) {
      std::array<Pack, f> outflow;
      repeat<f>(0, [&](int t) {
        outflow[t] = u[cell_dof(n, d, t, 0)]; // The first polynomial is 1.
        if (in_modes && d == 1)
          outflow[t] *= ring.exit[d][0];
        repeat<n>(1, [&](int i) { add(ring.exit[d][i], u[cell_dof(n, d, t, i)], outflow[t]); });
      });
      if (in_modes && d == 0)
        matrices.template from_modes<1>(outflow.data());
      repeat<f>(0, [&](int t) { store(outflow[t], ring.faces[d], t); });
    });
    if (ring.own) {
      if (in_modes)
        matrices.template from_modes<n>(u.data());
      unroll<s>([&](int k) { store(u[k], ring.own, k); });
    }
  }

  HWY_INLINE Pack load(const void *rows, const std::ptrdiff_t row, const std::ptrdiff_t lane) const
  {
    return hn::LoadU(tag, static_cast<const Real *>(rows) + row * task.width + lane);
  }

  static HWY_INLINE void add(const Pack factor, const Pack value, Pack &sum)
  {
    sum = hn::MulAdd(factor, value, sum);
  }

  const KernelTask task;
  const RoundTask round;
  const Modes<Cell> modes;
  Traces<Cell> traces;
  const Matrices matrices;
  const bool is_inward;
  const double lane_scale;
};

void sweep_any_round_shape(const KernelTask &task, const RoundTask &round)
{
  with_shape(task.dim, task.line->n, [&](auto shape) {
    using CellShape = decltype(shape);
    if constexpr (CellShape::dim == 2 && CellShape::n <= max_single_modes)
      if (task.single_scale != 0.)
        return RoundSweep<CellPacks<CellShape, float>>(task, round).run();
    if constexpr (CellShape::dim < 3)
      RoundSweep<CellPacks<CellShape, double>>(task, round).run();
  });
}
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ranksweep::internal
{
HWY_EXPORT(sweep_any_round_shape);

void sweep_round_cells(const KernelTask &task, const RoundTask &round)
{
  [[maybe_unused]] const FlushSubnormals flush;
  HWY_DYNAMIC_DISPATCH(sweep_any_round_shape)(task, round);
}
} // namespace ranksweep::internal
#endif
