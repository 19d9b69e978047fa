#include <ranksweep/internal/sweep/kernel.h>

#include <ranksweep/internal/base/simd_targets.h>
#include <ranksweep/internal/base/subnormals.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sweep/kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include <ranksweep/internal/sweep/coefficient_sweep_inl.h>
#include <ranksweep/internal/sweep/mode_sweep_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
template <typename Cell, Extras extras>
void visit_cells(const KernelTask &task)
{
  const Modes<Cell> modes(task);
  Traces<Cell> traces(task, modes);
  CoefficientSweep<Cell> in_coefficients(task, modes, traces);
  int visit = in_coefficients.template run<extras>(0);
  if constexpr (extras == Extras::none && Cell::s >= least_for_modes) {
    ModeSweep<Cell> in_modes(task, modes, traces);
    while (visit < task.n_cells)
      visit = in_coefficients.template run<extras>(in_modes.run(visit));
    traces.finish();
  }
}

template <typename CellShape>
void run_kernel(const KernelTask &task)
{
  if constexpr (CellShape::n <= max_single_modes)
    if (task.single_scale != 0.)
      return visit_cells<CellPacks<CellShape, float>, Extras::none>(task);
  using Cell = CellPacks<CellShape, double>;
  if (!task.lanes && task.sketched == Sketched::nothing)
    return visit_cells<Cell, Extras::none>(task);
  if constexpr (CellShape::s <= max_unrolled && has_simd)
    if (task.sketched == Sketched::nothing)
      return visit_cells<Cell, Extras::lanes>(task);
  visit_cells<Cell, Extras::sketches>(task);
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
