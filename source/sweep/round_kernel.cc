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
template <typename Cell>
class RoundSweep
{
  using Pack = typename Cell::Pack;
  using Packs = typename Cell::Packs;
  using Faces = typename Traces<Cell>::Faces;

  static constexpr int dim = Cell::dim, n = Cell::n, s = Cell::s, f = Cell::f;
  static constexpr std::ptrdiff_t lanes = Cell::lanes;
  static constexpr auto tag = Cell::tag;

  /// The matrices of a cell along one axis, over its width and for the sense of the octant.
  struct Axis {
    std::array<std::array<double, n>, n> streaming, curvature;
    std::array<double, n> entry, exit;
  };

public:
  RoundSweep(const KernelTask &task, const RoundTask &round)
    : task(task), round(round), modes(task), traces(task, modes), matrices(task),
      is_inward(task.octant % 2 == 1)
  {
  }

  void run()
  {
    for (int visit = 0; visit < task.n_cells; ++visit)
      if (dim == 2 && !task.cells[task.order[visit]].block)
        sweep_cell<dim == 2>(visit);
      else
        sweep_cell<false>(visit);
  }

private:
  static HWY_INLINE Axis axis_of(const ReferenceLine &line, const double inverse_width,
                                 const bool is_backward)
  {
    const int in = is_backward ? 1 : 0;
    Axis axis;
    repeat<n>(0, [&](int i) {
      repeat<n>(0, [&](int k) {
        axis.streaming[i][k] =
          inverse_width *
          (is_backward ? line.upwind[k][i] - line.curvature[i][k] : line.upwind[i][k]);
        axis.curvature[i][k] = inverse_width * line.curvature[i][k];
      });
      axis.entry[i] = inverse_width * line.areas[in] * line.end[in][i];
      axis.exit[i] = line.end[1 - in][i];
    });
    return axis;
  }

  template <bool in_modes>
  HWY_FLATTEN HWY_NOINLINE void sweep_cell(const int visit)
  {
    Cell::prefetch(task, visit);
    const std::ptrdiff_t number = task.order[visit], width = task.width, n_levels = round.n_levels;
    const KernelCell &cell = task.cells[number];
    const Faces faces = traces.template inflow<false>(cell, number);
    std::array<Axis, dim> axes;
    axes[0] = axis_of(round.ring_lines[round.rings[number]], cell.inverse_width[0], is_inward);
    if constexpr (dim > 1)
      axes[1] = axis_of(*task.line, cell.inverse_width[1], false);
    std::array<double, s> source = {};
    if (task.source)
      repeat<s>(0, [&](int k) {
        source[k] = task.source[number * s + k] * task.signs[k] / cell.root_volume;
      });
    double *const own = task.lanes ? task.lanes + visit * width * s : nullptr;
    const auto *const cosines = static_cast<const double *>(task.cosines),
                      *const weights = static_cast<const double *>(task.weights),
                      *const turns = round.turns;
    const bool lanes_hold_source = own && task.lanes_hold_source;

    Packs sum;
    repeat<s>(0, [&](int k) { sum[k] = hn::Zero(tag); });
    for (std::ptrdiff_t level = 0; level < n_levels; level += lanes) {
      const bool is_full = level + lanes <= n_levels;
      const auto used = hn::FirstN(tag, std::min(n_levels - level, lanes));
      const auto store = [&](const Pack value, double *place) {
        hn::StoreU(is_full ? value : hn::IfThenElse(used, value, hn::LoadU(tag, place)), tag,
                   place);
      };
      double *const turning =
        round.turning ? round.turning + level / lanes * round.turning_stride + number * s * lanes
                      : nullptr;
      Packs chi;
      repeat<s>(0, [&](int k) {
        chi[k] = turning && !is_inward ? hn::Load(tag, turning + k * lanes) : hn::Zero(tag);
      });

      const std::ptrdiff_t stride = is_inward ? -n_levels : n_levels;
      std::ptrdiff_t lane = level + (is_inward ? (round.n_steps - 1) * n_levels : 0);
      for (int n_left = round.n_steps; n_left > 0; --n_left, lane += stride) {
        const auto load = [&](const double *rows, const int row) {
          return hn::LoadU(tag, rows + row * width + lane);
        };
        typename Cell::Speeds speeds;
        repeat<dim>(0, [&](int d) { speeds[d] = load(cosines, d); });
        Packs b, u;
        repeat<s>(0, [&](int k) { b[k] = Cell::all(source[k]); });
        if (lanes_hold_source)
          repeat<s>(0, [&](int k) { b[k] += load(own, k); });
        repeat<dim>(0, [&](int d) {
          repeat<f>(0, [&](int t) {
            const Pack inflow = speeds[d] * load(faces[d], t);
            repeat<n>(0, [&](int i) { add(axes[d].entry[i], inflow, b[cell_dof(n, d, t, i)]); });
          });
        });
        const Pack gain = load(turns, 1);
        repeat<s>(0, [&](int k) {
          const Pack turned = gain * chi[k];
          repeat<n>(0, [&](int i) { add(axes[0].curvature[i][k % n], turned, b[k - k % n + i]); });
        });

        const Pack loss = load(turns, 2);
        typename RingMatrices<Cell>::Radial radial;
        repeat<n>(0, [&](int i) {
          repeat<n>(0, [&](int k) {
            radial[i][k] = speeds[0] * Cell::all(axes[0].streaming[i][k]);
            add(axes[0].curvature[i][k], loss, radial[i][k]);
          });
        });
        const Pack axial = speeds[dim - 1] * Cell::all(cell.inverse_width[dim - 1]);
        if constexpr (in_modes)
          matrices.solve_in_modes(cell, radial, axial, b, u);
        else
          matrices.eliminate(cell, radial, axial, b, u);

        const Pack span = load(turns, 0), weight = hn::IfThenElseZero(used, load(weights, 0));
        repeat<s>(0, [&](int k) {
          chi[k] = hn::MulSub(span, u[k], chi[k]);
          sum[k] = hn::MulAdd(weight, u[k], sum[k]);
        });
        if (own)
          repeat<s>(0, [&](int k) { store(u[k], own + k * width + lane); });
        repeat<dim>(0, [&](int d) {
          repeat<f>(0, [&](int t) {
            Pack outflow = u[cell_dof(n, d, t, 0)]; // The first polynomial is 1.
            repeat<n>(1, [&](int i) { add(axes[d].exit[i], u[cell_dof(n, d, t, i)], outflow); });
            store(outflow, faces[d] + t * width + lane);
          });
        });
      }
      if (is_inward)
        repeat<s>(
          0, [&](int k) { hn::Store(hn::IfThenElseZero(used, chi[k]), tag, turning + k * lanes); });
    }

    if (double *const flux = task.scalar_flux) {
      const std::array<double, s> totals = sums_of_lanes(tag, sum);
      repeat<s>(
        0, [&](int k) { flux[number * s + k] += cell.root_volume * task.signs[k] * totals[k]; });
    }
  }

  static HWY_INLINE void add(const double factor, const Pack value, Pack &sum)
  {
    sum = hn::MulAdd(Cell::all(factor), value, sum);
  }

  const KernelTask task;
  const RoundTask round;
  const Modes<Cell> modes;
  Traces<Cell> traces;
  const RingMatrices<Cell> matrices;
  const bool is_inward;
};

void sweep_any_round_shape(const KernelTask &task, const RoundTask &round)
{
  with_shape(task.dim, task.line->n, [&](auto shape) {
    if constexpr (decltype(shape)::dim < 3)
      RoundSweep<CellPacks<decltype(shape), double>>(task, round).run();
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
