#pragma once

#include <ranksweep/internal/discretization/space.h>

// Values of a field. All of these are collective, and every rank gets the result.
namespace ranksweep::internal
{
/// Whether a point is in the box or on its boundary, up to round-off.
bool is_inside(const Model &model, const Position &x);

/// The values at points of the box. On a face or a vertex, the mean over the cells that meet there.
std::vector<double> point_values(const Space &space, const Vector &field,
                                 const std::vector<Position> &points);

/// The least and the largest value on a lattice in each cell that includes its corners.
std::pair<double, double> value_range(const Space &space, const Vector &field);

/// The L² norm of the field minus a function.
double l2_distance(const Space &space, const Vector &field,
                   const std::function<double(const Position &)> &function);

/// `n_intervals` + 1 evenly spaced points from 0 to 1, without weights.
GaussRule even_points(int n_intervals);
} // namespace ranksweep::internal
