#include <ranksweep/internal/low_rank/projected_operators.h>

#include <ranksweep/internal/base/tall.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
ProjectedOperators::ProjectedOperators(const TransportOperator &transport,
                                       const Communicator &communicator)
  : transport(transport), communicator(communicator), forward(transport.dimension()),
    backward(transport.dimension())
{
}

/// Equation (3.11). With the basis [X P], of which X is kept, the projection of an operator A is
///
///     [ Xᵀ A X   Xᵀ A P ]
///     [ Pᵀ A X   Pᵀ A P ].
///
/// The upper left block is known. The right column is [X P]ᵀ (A P), and the lower left block is the
/// transpose of Xᵀ (Aᵀ P). So operators are applied to the new columns only.
void ProjectedOperators::update(const ConstMatrixRef &basis, const Index n_kept)
{
  AssertDimension(basis.rows(), transport.n_dofs());
  Assert(n_kept >= 0 && n_kept <= std::min(basis.cols(), total.cols()),
         dealii::ExcMessage("Only columns of the last basis can be kept."));

  const int dim = transport.dimension();
  const Index n_columns = basis.cols();
  total.conservativeResize(n_columns, n_columns);
  for (Matrix &streaming : forward)
    streaming.conservativeResize(n_columns, n_columns);

  // The images of this many columns are held at a time, and projected in one pass over the basis.
  constexpr Index batch_size = 32;
  for (Index first = n_kept; first < n_columns; first += batch_size) {
    const Index count = std::min(batch_size, n_columns - first);
    const Matrix projected =
      inner_products(communicator, basis, images(basis.middleCols(first, count), n_kept > 0));
    const auto block = [&](const int image) { return projected.middleCols(image * count, count); };

    total.middleCols(first, count) = block(0);
    total.block(first, 0, count, n_kept) = block(0).topRows(n_kept).transpose();
    for (int axis = 0; axis < dim; ++axis) {
      forward[axis].middleCols(first, count) = block(1 + axis);
      if (n_kept > 0)
        forward[axis].block(first, 0, count, n_kept) =
          block(1 + dim + axis).topRows(n_kept).transpose();
    }
  }
  for (int axis = 0; axis < dim; ++axis)
    backward[axis] = forward[axis].transpose();
}

Matrix ProjectedOperators::images(const ConstMatrixRef &columns, const bool with_backward) const
{
  const int dim = transport.dimension();
  const Index count = columns.cols();
  Matrix result(columns.rows(), (1 + (with_backward ? 2 * dim : dim)) * count);
  for (Index i = 0; i < count; ++i) {
    const auto column = view(columns.col(i));
    const auto image = [&](const int block) { return view(result.col(block * count + i)); };
    transport.apply_total(column, image(0));
    for (int axis = 0; axis < dim; ++axis)
      transport.apply_streaming(axis, /*backward=*/false, column, image(1 + axis));
    if (with_backward)
      for (int axis = 0; axis < dim; ++axis)
        transport.apply_streaming(axis, /*backward=*/true, column, image(1 + dim + axis));
  }
  return result;
}

/// The matrix of equation (3.4), with D_j combined from the axes as in equation (2.6b).
Matrix ProjectedOperators::matrix(const Direction &direction) const
{
  Matrix result = total;
  for (int axis = 0; axis < transport.dimension(); ++axis)
    result +=
      std::abs(direction.omega[axis]) * (direction.omega[axis] < 0. ? backward : forward)[axis];
  return result;
}
} // namespace ranksweep::internal
