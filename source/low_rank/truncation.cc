#include <ranksweep/internal/low_rank/truncation.h>

#include <ranksweep/internal/base/lists.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
int truncated_rank(const Vector &singular_values, const double tolerance)
{
  Assert(tolerance >= 0., dealii::ExcMessage("The tolerance is negative."));
  Assert(std::is_sorted(singular_values.begin(), singular_values.end(), std::greater<>()),
         dealii::ExcMessage("The singular values must decrease."));
  double allowed = tolerance * singular_values.sum();
  int rank = length(singular_values);
  while (rank > 0 && singular_values[rank - 1] <= allowed)
    allowed -= singular_values[--rank];
  return rank;
}

Truncation truncate(const Matrix &coefficients, const double tolerance)
{
  const Svd factors = svd(coefficients);
  const int rank = truncated_rank(factors.values, tolerance);
  return {factors.values.head(rank),
          factors.u.leftCols(rank) * factors.values.head(rank).asDiagonal(),
          factors.vt.topRows(rank)};
}

Truncation truncate_sketched(const Matrix &sketched_snapshots, const std::vector<Matrix> &blocks,
                             const double tolerance)
{
  // With each block written as Rᵀ Qᵀ, the singular values are those of S Y Rᵀ.
  std::vector<Matrix> q, r;
  Matrix core = sketched_snapshots;
  Index first = 0, n_directions = 0;
  for (const Matrix &block : blocks) {
    Assert(first + block.rows() <= core.cols(),
           dealii::ExcMessage("The blocks have more rows than there are snapshots."));
    r.push_back(qr(q.emplace_back(block.transpose())));
    core.middleCols(first, block.rows()) *= r.back().transpose();
    first += block.rows();
    n_directions += block.cols();
  }
  AssertDimension(first, core.cols());
  const Svd factors = svd(qr(core));
  const int rank = truncated_rank(factors.values, tolerance);

  Truncation result{factors.values.head(rank), Matrix(first, rank), Matrix(rank, n_directions)};
  Index row = 0, column = 0;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const Matrix kept = factors.vt.block(0, row, rank, blocks[b].rows());
    result.mixing.middleRows(row, kept.cols()) = (kept * r[b]).transpose();
    result.angular.middleCols(column, blocks[b].cols()) = kept * q[b].transpose();
    row += blocks[b].rows();
    column += blocks[b].cols();
  }
  return result;
}

void broadcast(const Communicator &communicator, Truncation &truncation)
{
  communicator.broadcast(truncation.singular_values);
  broadcast(communicator, truncation.mixing);
  broadcast(communicator, truncation.angular);
}
} // namespace ranksweep::internal
