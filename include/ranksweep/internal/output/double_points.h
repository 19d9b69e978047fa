#pragma once

#include <ranksweep/internal/discretization/grid.h>

#include <string>

// deal.II writes the points of a VTU file in single precision, in which a cell that is small for
// its distance from the origin collapses. These functions amend what it wrote.
namespace ranksweep::internal
{
/// Whether single precision would misplace a face by a thousandth of its cell's width. Collective.
bool needs_double_points(const Grid &grid, int dim);

/// Replaces the points in the text of a .vtu file, which has a patch for each of this rank's cells.
void set_double_points(const Grid &grid, int dim, int n_subdivisions, std::string &vtu);

/// Changes the type of the points in the text of a .pvtu file.
void declare_double_points(std::string &pvtu);
} // namespace ranksweep::internal
