#include <ranksweep/internal/media/product_sum.h>

namespace ranksweep::internal
{
namespace
{
/// The basis at so many points stays in the first cache, up to degree 3.
constexpr int points_in_batch = 64;
} // namespace

ProductSum::ProductSum(const Space &space, const int cell, const int n_columns)
  : space(space), cell(cell), sum(Matrix::Zero(space.dofs_per_cell, n_columns)),
    bases(space.dofs_per_cell, points_in_batch), weights(points_in_batch)
{
}

void ProductSum::add(const Position &unit, const double weight)
{
  if (n_waiting == points_in_batch)
    add_waiting();
  space.basis_values(cell, unit, basis);
  bases.col(n_waiting) = basis;
  weights[n_waiting++] = weight * space.density(cell, unit);
}

void ProductSum::add_waiting()
{
  weighted = bases.topLeftCorner(sum.cols(), n_waiting) * weights.head(n_waiting).asDiagonal();
  sum.noalias() += bases.leftCols(n_waiting) * weighted.transpose();
  n_waiting = 0;
}

Matrix ProductSum::total()
{
  add_waiting();
  return sum.cols() == sum.rows() ? Matrix(sum.selfadjointView<Eigen::Lower>()) : sum;
}
} // namespace ranksweep::internal
