#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/low_rank/transport_operator.h>

// Between Eigen's vectors and those of the public interface.
namespace ranksweep::internal
{
/// The entries of a vector or of whole columns, as a TransportOperator takes them.
template <typename Dense>
auto view(Dense &&values)
{
  return dealii::make_array_view(values.data(), values.data() + values.size());
}

/// The reverse, for a user's entries. Throws std::invalid_argument unless they fill the matrix.
template <typename Number>
auto as_matrix(const dealii::ArrayView<Number> values, const Index n_rows,
               const Index n_columns = 1)
{
  if (static_cast<Index>(values.size()) != n_rows * n_columns)
    throw std::invalid_argument(text("A vector has ", values.size(), " entries where ",
                                     n_rows * n_columns, " are needed on this rank."));
  return Eigen::Map<std::conditional_t<std::is_const_v<Number>, const Matrix, Matrix>>(
    values.data(), n_rows, n_columns);
}
} // namespace ranksweep::internal
