#pragma once

#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/media/cross_section.h>
#include <ranksweep/internal/sweep/sweep_plan.h>

namespace ranksweep::internal
{
/// The grid and σ_t as the kernel reads them. Cells of one size with one Σ_t form a class, which
/// shares an inverse if it is large and that is the quickest way to solve them.
struct CellTable {
  /// Collective. `plan` and `total` must outlive the table.
  CellTable(const Space &space, const SweepPlan &plan, const CrossSection &total);

  /// How the kernel solves the cells of all ranks, as fractions of them.
  struct Solves {
    double in_modes = 0.;    ///< Without leaving them.
    double transformed = 0.; ///< To the modes and back, for each direction.
    double by_inverse = 0.;
    double in_place = 0.; ///< By elimination or a series.
  };

  /// With `only_sums`, the rays of a sweep have nothing of their own, and no higher moments.
  const Solves &solves(const bool only_sums) const { return all_solves[only_sums]; }

  /// Whether a sweep that only sums ψ, with so many packs of directions, is quicker in modes even
  /// where a constant σ has an inverse.
  bool modes_beat_inverses(int n_packs) const;

  const SweepPlan &plan;
  const Eigenbasis basis;
  std::vector<KernelCell> cells;
  std::vector<double> transfers; ///< See KernelTask.
  int n_shared_classes = 0;

private:
  const int dofs_per_cell;
  double varying_fraction; ///< Of the own cells, those in which σ varies.
  std::array<Solves, 2> all_solves;
};
} // namespace ranksweep::internal
