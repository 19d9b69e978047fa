#pragma once

#include <ranksweep/internal/discretization/sketch_column.h>
#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
/// A sparse random sign matrix S, with two entries a column, that nearly keeps the norms of all
/// fields in a subspace of dimension well below its number of rows.
///
/// The entries depend on a cell's position, not on its rank. If the space has no more coefficients
/// than the rows asked for, S is the identity. Results are this rank's part, still to be summed.
class Sketch
{
public:
  Sketch(const Space &space, int min_rows, std::uint64_t seed);

  int n_rows() const { return rows; }
  bool is_exact() const { return rows == space.n_global_dofs(); }

  /// The size of each entry.
  double scale() const { return is_exact() ? 0.5 : std::sqrt(0.5); }
  const std::vector<SketchColumn> &cell_columns() const { return columns; }

  Matrix apply(const ConstMatrixRef &fields) const;

  /// Adds the sketch of what Space::add_face_source would add.
  void add_face_source(int face, double factor, const double *trace, double *sketch) const;

private:
  void add(int cell, int k, double value, double *sketch) const;

  const Space &space;
  int rows;
  std::vector<SketchColumn> columns;
};
} // namespace ranksweep::internal
