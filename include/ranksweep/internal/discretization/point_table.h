#pragma once

#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
/// The basis of the unit cube, tabulated on a tensor product of points with x fastest.
struct PointTable {
  /// `first` and its rule are those along x. The weights may be empty if the points are not for
  /// integration.
  PointTable(const ReferenceLine &first, const GaussRule &first_rule, const ReferenceLine &others,
             const GaussRule &rule, int dim);

  /// The values of a field at the points of one cell.
  void evaluate(const Space &space, const Vector &field, const int cell, Vector &result) const
  {
    result = values.lazyProduct(space.on_cell(field, cell)) * (1. / space.root_volume(cell));
  }

  std::vector<Position> points;
  Vector weights;
  Matrix values;    ///< A row a point, a column a basis function.
  Matrix projector; ///< Takes values at the points to coefficients.
};

/// A table for each cell. Those of a ring share theirs.
class PointTables
{
public:
  /// With one rule along all axes. The weights have the density in them.
  PointTables(const Space &space, const GaussRule &rule);

  /// Likewise on one face of the cells, whose basis it has. The points are those in the cell.
  PointTables(const Space &space, const GaussRule &rule, int face);

  /// At the nodes of the lines.
  explicit PointTables(const Space &space);

  const PointTable &operator[](const int cell) const { return tables[grid.ring(cell)]; }
  int n_points() const { return length(tables[0].points); }

private:
  const Grid &grid;
  std::vector<PointTable> tables;
};

/// A point of a face in the coordinates of its cell, and back.
Position face_to_cell(Position point, int face);
Position cell_to_face(Position point, int face);
} // namespace ranksweep::internal
