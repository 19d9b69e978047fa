// Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_TRACES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_TRACES_INL_H
#undef RANKSWEEP_TRACES_INL_H
#else
#define RANKSWEEP_TRACES_INL_H
#endif

#include <ranksweep/internal/sweep/modes_inl.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// Hands each cell its inflow, as coefficients or as modes. A trace stays as the last cell left it
/// until a cell wants the other kind, so a line of like cells transforms it only at its ends.
template <typename Cell>
class Traces
{
  using Real = typename Cell::Real;
  using Pack = typename Cell::Pack;
  static constexpr int dim = Cell::dim, f = Cell::f;
  static constexpr auto tag = Cell::tag;

public:
  /// For each axis: [face coefficient or mode][lane].
  using Faces = std::array<Real *, dim>;

  Traces(const KernelTask &task, const Modes<Cell> &modes)
    : task(task), modes(modes), width(task.width), all(static_cast<Real *>(task.traces))
  {
  }

  template <bool as_modes>
  HWY_INLINE Faces inflow(const KernelCell &cell, const std::ptrdiff_t number)
  {
    if (dim > 1 && HWY_UNLIKELY(task.first_joins != nullptr))
      repeat<dim>(0, [&](int d) {
        if (const int j = task.first_joins[(number * dim + d) * 2 + (task.octant >> d & 1)]; j >= 0)
          join(task.joins + j, d, cell.slots[d]);
      });
    if (as_modes || HWY_UNLIKELY(has_modes))
      repeat<dim>(0, [&](int d) { make<as_modes>(cell.slots[d]); });
    Faces faces;
    repeat<dim>(0, [&](int d) { faces[d] = trace(cell.slots[d]); });
    return faces;
  }

  /// Outside the kernel, all traces are coefficients.
  void finish()
  {
    for (int slot = 0; has_modes && slot < task.n_slots; ++slot)
      make<false>(slot);
  }

private:
  HWY_INLINE Real *trace(const int slot) const { return all + slot * width * f; }

  template <bool as_modes>
  HWY_INLINE void make(const int slot)
  {
    if (dim > 1 && task.holds_modes[slot] != as_modes)
      convert<as_modes>(slot);
  }

  template <bool to_modes>
  HWY_FLATTEN HWY_NOINLINE void convert(const int slot)
  {
    has_modes = true;
    task.holds_modes[slot] = to_modes;
    const std::ptrdiff_t width = this->width;
    Real *const first = trace(slot);
    // The ends of a line are seldom in the cache, and the loop would wait for each row in turn.
    for (std::ptrdiff_t i = 0; i < f * width; i += 64 / sizeof(Real))
      __builtin_prefetch(first + i, 1);
    for (std::ptrdiff_t lane = 0; lane < width; lane += Cell::lanes) {
      std::array<Pack, f> face;
      repeat<f>(0, [&](int t) { face[t] = hn::Load(tag, first + t * width + lane); });
      if constexpr (to_modes)
        modes.template to_modes<dim - 1>(face.data());
      else
        modes.template from_modes<dim - 1>(face.data());
      repeat<f>(0, [&](int t) { hn::Store(face[t], tag, first + t * width + lane); });
    }
  }

  /// Writes the inflow of a hanging face, from the traces of the lines upwind.
  HWY_FLATTEN HWY_NOINLINE void join(const KernelJoin *joins, const int axis, const int slot)
  {
    constexpr int n_subfaces = 1 << (dim - 1);
    const int n_joins = joins->is_finer ? n_subfaces : 1;
    for (int j = 0; j < n_joins; ++j)
      make<false>(joins[j].slot);
    task.holds_modes[slot] = false;

    // Mirroring a backward axis swaps the halves along it.
    const int swapped = (task.octant >> (axis + 1) << axis) | (task.octant & ((1 << axis) - 1));

    const std::ptrdiff_t width = this->width;
    Real *const inflow = trace(slot);
    for (std::ptrdiff_t lane = 0; lane < width; lane += Cell::lanes) {
      std::array<Pack, f> sum;
      repeat<f>(0, [&](int t) { sum[t] = hn::Zero(tag); });
      for (int j = 0; j < n_joins; ++j) {
        const int place = joins[j].interface - 1;
        const double *transfer =
          task.transfers + (1 + (joins[j].has_images ? place ^ (2 * swapped) : place)) * f * f;
        const Real *upwind = trace(joins[j].slot) + lane;
        for (int u = 0; u < f; ++u) {
          const Pack value = hn::Load(tag, upwind + u * width);
          repeat<f>(
            0, [&](int t) { sum[t] = hn::MulAdd(Cell::all(transfer[u * f + t]), value, sum[t]); });
        }
      }
      repeat<f>(0, [&](int t) { hn::Store(sum[t], tag, inflow + t * width + lane); });
    }
  }

  const KernelTask task;
  const Modes<Cell> &modes;
  const std::ptrdiff_t width;
  Real *const all;
  bool has_modes = false; ///< Whether any trace has been made modes.
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
