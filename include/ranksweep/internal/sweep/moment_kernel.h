#pragma once

#include <ranksweep/internal/sweep/kernel.h>

// The products between the `lanes` of a task and the PackedMoments of its cells. Like the sweep,
// this is dense code. Inside the sweep's own loop they would wait on its chain of dependent steps.
namespace ranksweep::internal
{
/// The harmonics of a task's directions.
struct MomentTables {
  int n_moments;
  int stride;                 ///< That of the PackedMoments.
  int n_in_packs;             ///< The part of the stride that fills whole SIMD packs.
  const double *harmonics;    ///< [moment][lane]
  const double *weights;      ///< [lane][moment], for the moments in whole packs.
  const double *rest_weights; ///< [moment][lane], for the others.
};

/// Writes Σ_m harmonics[m][lane] · moments[m] to the lanes, or adds it if they hold a source.
void spread_moments(const KernelTask &task, const MomentTables &tables, const double *moments);

/// Adds Σ_lane weights[lane][m] · ψ_lane to the moments.
void collect_moments(const KernelTask &task, const MomentTables &tables, double *moments);
} // namespace ranksweep::internal
