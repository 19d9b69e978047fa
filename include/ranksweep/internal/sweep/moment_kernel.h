#pragma once

#include <ranksweep/internal/sweep/kernel.h>

#include <cstddef>

namespace ranksweep::internal
{
/// The higher moments of a few cells, for a group of directions. Like the sweep it is dense code:
/// two small matrix products between the moments and the `lanes` of a KernelTask.
struct MomentTask {
  const KernelTask *cells; ///< Gives the cells, the signs and the lanes.
  int dofs_per_cell;
  int n_moments;
  std::ptrdiff_t n_dofs; ///< From one moment's field to the next.
  int n_cells_after;     ///< That follow in the order, and may be prefetched.
  double *packed;        ///< Room for `n_moments` values for each coefficient of the cells.
};

/// Adds Σ_m table[m][lane] · source_m to the lanes or, unless they hold a source, writes it there.
void expand_moments(const MomentTask &task, const double *table, const double *sources);

/// Adds Σ_lane table[m][lane] · ψ_lane to each moment.
void collect_moments(const MomentTask &task, const double *table, double *moments);
} // namespace ranksweep::internal
