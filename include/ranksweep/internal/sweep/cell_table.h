#pragma once

#include <ranksweep/internal/discretization/cross_section.h>
#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/sweep/downwind.h>
#include <ranksweep/internal/sweep/kernel.h>

namespace ranksweep::internal
{
/// The grid and σ_t as the kernel reads them. Cells of one size with one constant σ_t form a class
/// that shares an inverse; the others are solved in place.
struct CellTable {
  /// `total` must outlive the table.
  CellTable(const Space &space, const CrossSection &total);

  Runs runs;
  std::vector<KernelCell> cells;
  int n_shared_classes = 0;
};
} // namespace ranksweep::internal
