#include <ranksweep/internal/low_rank/truncation.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
namespace
{
Truncation decompose(const Matrix &coefficients)
{
  const Svd factors = svd(coefficients);
  return {factors.values, factors.u * factors.values.asDiagonal(), factors.vt};
}

Truncation decompose_sketched(const Matrix &sketched_snapshots, const std::vector<Matrix> &blocks)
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
  const Index rank = factors.values.size();

  Truncation result{factors.values, Matrix(first, rank), Matrix(rank, n_directions)};
  Index row = 0, column = 0;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const Matrix part = factors.vt.middleCols(row, blocks[b].rows());
    result.mixing.middleRows(row, part.cols()) = (part * r[b]).transpose();
    result.angular.middleCols(column, blocks[b].cols()) = part * q[b].transpose();
    row += blocks[b].rows();
    column += blocks[b].cols();
  }
  return result;
}

/// The leading terms of the first process's decomposition.
Truncation keep_leading(const Communicator &communicator, Truncation all,
                        const TruncationRule &rule)
{
  Vector &values = all.singular_values;
  communicator.broadcast(values);
  const double wanted = communicator.min(rule({values.begin(), values.end()}));
  if (wanted < 0.)
    throw std::invalid_argument(text("A truncation rule has returned the rank ", wanted, "."));
  const Index rank = std::min(static_cast<Index>(wanted), (values.array() > 0.).count());

  Truncation kept{values.head(rank), {}, {}};
  if (communicator.is_root()) {
    kept.mixing = all.mixing.leftCols(rank);
    kept.angular = all.angular.topRows(rank);
  }
  broadcast(communicator, kept.mixing);
  broadcast(communicator, kept.angular);
  return kept;
}
} // namespace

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

TruncationRule rule_or_tolerance(const TruncationRule &rule, const double tolerance)
{
  if (rule)
    return rule;
  return [tolerance](const std::vector<double> &values) {
    return truncated_rank(Eigen::Map<const Vector>(values.data(), length(values)), tolerance);
  };
}

Truncation truncate(const Communicator &communicator, const Matrix &coefficients,
                    const TruncationRule &rule)
{
  return keep_leading(communicator, communicator.is_root() ? decompose(coefficients) : Truncation(),
                      rule);
}

Truncation truncate_sketched(const Communicator &communicator, const Matrix &sketched_snapshots,
                             const std::vector<Matrix> &blocks, const TruncationRule &rule)
{
  return keep_leading(
    communicator,
    communicator.is_root() ? decompose_sketched(sketched_snapshots, blocks) : Truncation(), rule);
}

dealii::FullMatrix<double> to_full_matrix(const Matrix &matrix)
{
  dealii::FullMatrix<double> result(matrix.rows(), matrix.cols());
  if (matrix.size() > 0)
    result.fill(Matrix(matrix.transpose()).data());
  return result;
}
} // namespace ranksweep::internal
