// Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_CELL_PACKS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_CELL_PACKS_INL_H
#undef RANKSWEEP_CELL_PACKS_INL_H
#else
#define RANKSWEEP_CELL_PACKS_INL_H
#endif

#include <ranksweep/internal/base/packs_inl.h>
#include <ranksweep/internal/sweep/kernel.h>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// The sizes and types of a cell whose numbers are packs, with a direction in each lane.
template <typename CellShape, typename Number>
struct CellPacks : CellShape {
  using Real = Number;
  using Tag = hn::ScalableTag<Real>;
  using Pack = hn::Vec<Tag>;
  using Packs = std::array<Pack, CellShape::s>;
  using Speeds = std::array<Pack, CellShape::dim>;
  static constexpr Tag tag = {};
  static constexpr std::ptrdiff_t lanes = hn::MaxLanes(tag);

  static HWY_INLINE Pack all(const double value) { return hn::Set(tag, static_cast<Real>(value)); }

  using Widths = std::array<Real, CellShape::dim>;
  static HWY_INLINE Widths inverse_widths(const KernelCell &cell)
  {
    Widths result;
    std::copy_n(cell.inverse_width.begin(), result.size(), result.begin());
    return result;
  }

  /// c_d = |Ω_d| / h_d for one pack, whose cosines lie `width` apart.
  static HWY_INLINE Speeds speeds(const Real *cosines, const std::ptrdiff_t width,
                                  const Widths &inverse_widths)
  {
    Speeds result;
    repeat<CellShape::dim>(0, [&](int d) {
      result[d] = hn::Load(tag, cosines + d * width) * hn::Set(tag, inverse_widths[d]);
    });
    return result;
  }

  /// Asks for the data of a later cell. The order jumps too often for the processor to foresee, and
  /// with few directions a cell takes less time than a load from memory.
  static HWY_INLINE void prefetch(const KernelTask &task, const int visit)
  {
    constexpr int cells_ahead = 8, per_line = 8;
    const std::ptrdiff_t number =
      task.order[std::min(visit + cells_ahead, task.n_cells + task.n_cells_after - 1)];
    __builtin_prefetch(task.cells + number);
    for (int k = 0; k < CellShape::s; k += per_line) {
      if (task.source)
        __builtin_prefetch(task.source + number * CellShape::s + k);
      if (task.scalar_flux)
        __builtin_prefetch(task.scalar_flux + number * CellShape::s + k, 1);
    }
  }
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
