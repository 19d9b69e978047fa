#include <ranksweep/internal/low_rank/projected_operators.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/tall.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
ProjectedOperators::ProjectedOperators(const TransportOperator &transport,
                                       const Communicator &communicator)
  : transport(transport), communicator(communicator), terms(transport.n_terms()),
    transposes(terms.size())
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

  const int n_terms = length(terms);
  const Index n_columns = basis.cols();
  total.conservativeResize(n_columns, n_columns);
  for (Matrix &term : terms)
    term.conservativeResize(n_columns, n_columns);

  // The images of this many columns are held at a time, and projected in one pass over the basis.
  constexpr Index batch_size = 32;
  for (Index first = n_kept; first < n_columns; first += batch_size) {
    const Index count = std::min(batch_size, n_columns - first);
    const Matrix projected =
      inner_products(communicator, basis, images(basis.middleCols(first, count), n_kept > 0));
    const auto block = [&](const int image) { return projected.middleCols(image * count, count); };

    total.middleCols(first, count) = block(0);
    total.block(first, 0, count, n_kept) = block(0).topRows(n_kept).transpose();
    for (int k = 0; k < n_terms; ++k) {
      terms[k].middleCols(first, count) = block(1 + k);
      if (n_kept > 0)
        terms[k].block(first, 0, count, n_kept) =
          block(1 + n_terms + k).topRows(n_kept).transpose();
    }
  }
  for (int k = 0; k < n_terms; ++k)
    transposes[k] = terms[k].transpose();
}

Matrix ProjectedOperators::images(const ConstMatrixRef &columns, const bool with_transposes) const
{
  const int n_terms = length(terms);
  const Index count = columns.cols();
  Matrix result(columns.rows(), (1 + (with_transposes ? 2 * n_terms : n_terms)) * count);
  for (Index i = 0; i < count; ++i) {
    const auto column = view(columns.col(i));
    const auto image = [&](const int block) { return view(result.col(block * count + i)); };
    transport.apply_total(column, image(0));
    for (int k = 0; k < n_terms; ++k)
      transport.apply_term(k, /*transposed=*/false, column, image(1 + k));
    if (with_transposes)
      for (int k = 0; k < n_terms; ++k)
        transport.apply_term(k, /*transposed=*/true, column, image(1 + n_terms + k));
  }
  return result;
}

/// The matrix of equation (3.4), with D_j combined from the axes as in equation (2.6b).
Matrix ProjectedOperators::matrix(const Direction &direction) const
{
  Matrix result = total;
  for (int k = 0; k < length(terms); ++k)
    for (const bool transposed : {false, true})
      if (const double factor = transport.term_factor(k, transposed, direction); factor != 0.)
        result += factor * (transposed ? transposes : terms)[k];
  return result;
}
} // namespace ranksweep::internal
