#pragma once

#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/discretization/worst_place.h>

// Values of a field. Those that take a field are collective, and every rank gets the result.
namespace ranksweep::internal
{
using PointInCell = std::pair<int, Position>;

/// The own cells in the 2^dim orthants about a point of the box. A cell is listed once for each
/// orthant that it fills, and an orthant outside the box counts as its mirror image inside. Beyond
/// a periodic face it wraps round, and so does the point.
std::vector<PointInCell> cells_around(const Grid &grid, const Position &x);

/// The values at a point of the orthonormal basis functions of an own cell.
Vector basis_at(const Space &space, int cell, const Position &x);

/// The values at points of the box. On a face or a vertex, the mean over the cells that meet there.
std::vector<double> point_values(const Space &space, const Vector &field,
                                 const std::vector<Position> &points);

/// The least and the largest value on a lattice in each cell that includes its corners.
std::pair<double, double> value_range(const Space &space, const Vector &field,
                                      WorstPlace *most_negative = nullptr);

/// The L² norm of the field minus a function.
double l2_distance(const Space &space, const Vector &field,
                   const std::function<double(const Position &)> &function);

/// `n_intervals` + 1 evenly spaced points from 0 to 1, without weights.
GaussRule even_points(int n_intervals);
} // namespace ranksweep::internal
