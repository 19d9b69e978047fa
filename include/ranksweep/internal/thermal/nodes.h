#pragma once

#include <ranksweep/internal/discretization/point_table.h>
#include <ranksweep/internal/media/cross_section.h>

namespace ranksweep::internal
{
/// The Gauss-Lobatto points of the cells, at which a lumped space holds its values. Matter and
/// radiation exchange energy node by node. Values are listed cell by cell, like coefficients.
class Nodes
{
public:
  /// The space must be lumped, and outlive this.
  explicit Nodes(const Space &space);

  Index size() const { return space.n_dofs(); }
  int cell_of(const Index node) const { return static_cast<int>(node / space.dofs_per_cell); }

  /// Just inside its cell, so that an expression that jumps on a face gives the value of that side.
  Position position(Index node) const;

  /// The share of its cell's volume.
  double weight(const Index node) const
  {
    return tables[cell_of(node)].weights[node % space.dofs_per_cell];
  }

  /// Those of all nodes of a cell.
  const Vector &weights(const int cell) const { return tables[cell].weights; }

  /// The least width of its cell.
  double width(Index node) const;

  Vector values_of(const Vector &field) const;
  Vector field_of(const Vector &values) const;

  /// The values on the unit cube that have these coefficients.
  Vector values_in_cell(const int cell, const Vector &coefficients) const
  {
    return tables[cell].values * coefficients;
  }

  /// Multiplication by the values.
  CrossSection cross_section(const Vector &values) const;

  /// The L² norm of some values. Collective.
  double norm(const Vector &values) const;

  const Space &space;

private:
  const PointTables tables;
};
} // namespace ranksweep::internal
