#include <ranksweep/internal/low_rank/projected_operators.h>

#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
ProjectedOperators::ProjectedOperators(const TransportOperator &transport,
                                       const Communicator &communicator)
  : transport(transport), communicator(communicator), forward(transport.dimension()),
    backward(transport.dimension())
{
}

void ProjectedOperators::update(const ConstMatrixRef &basis, const Index n_kept)
{
  const int dim = transport.dimension();
  const Index rank = basis.cols();
  total.conservativeResize(rank, rank);
  for (Matrix &streaming : forward)
    streaming.conservativeResize(rank, rank);

  // New rows against kept columns come from the transposed operators. All images of a batch of
  // columns are projected in one pass over the basis.
  constexpr Index batch_size = 32;
  const Index n_images = 1 + (n_kept > 0 ? 2 * dim : dim);
  for (Index first = n_kept; first < rank; first += batch_size) {
    const Index count = std::min(batch_size, rank - first);
    Matrix images(basis.rows(), n_images * count);
    for (Index i = 0; i < count; ++i) {
      const auto column = view(basis.col(first + i));
      transport.apply_total(column, view(images.col(i)));
      for (int image = 1; image < n_images; ++image)
        transport.apply_streaming((image - 1) % dim, image > dim, column,
                                  view(images.col(image * count + i)));
    }

    const Matrix projected = inner_products(communicator, basis, images);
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

Matrix ProjectedOperators::matrix(const Direction &direction) const
{
  Matrix result = total;
  for (int axis = 0; axis < transport.dimension(); ++axis)
    result +=
      std::abs(direction.omega[axis]) * (direction.omega[axis] < 0. ? backward : forward)[axis];
  return result;
}
} // namespace ranksweep::internal
