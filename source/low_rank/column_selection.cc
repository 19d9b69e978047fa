#include <ranksweep/internal/low_rank/column_selection.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/low_rank/sampling.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
void Factors::add(const Factors &other)
{
  AssertDimension(other.left.cols(), other.right.rows());
  const Index added = other.left.cols(), n_terms = left.cols() + added;
  pad(left, other.left.rows(), n_terms);
  pad(right, n_terms, other.right.cols());
  left.rightCols(added) = other.left;
  right.bottomRows(added) = other.right;
}

std::vector<int> select_columns(Matrix columns, const int max_count, const double tolerance)
{
  Assert(max_count >= 0 && !(tolerance < 0.),
         dealii::ExcMessage("The count or the tolerance is negative."));
  std::vector<int> pivots;
  while (length(pivots) < std::min<Index>({max_count, columns.rows(), columns.cols()})) {
    const Vector norms = columns.colwise().norm();
    const Index best = first_largest(norms);
    if (!(norms[best] > tolerance))
      break;
    pivots.push_back(static_cast<int>(best));
    const Vector unit = columns.col(best) / norms[best];
    for (auto column : columns.colwise())
      column -= unit.dot(column) * unit;
    columns.col(best).setZero();
  }
  return pivots;
}

/// Each round picks independent columns among a few that are still too large, and projects them out
/// of all columns.
Factors compress(Matrix a, double tolerance)
{
  Assert(a.cols() > 0, dealii::ExcMessage("The matrix has no columns."));

  // The columns that a round looks at: few enough to pivot among cheaply, and enough for the
  // projection to be an efficient matrix product.
  constexpr int n_candidates = 32;
  // A few machine epsilons. No projection brings a column below this fraction of the largest.
  constexpr double round_off = 1e-15;
  // Pivots below this fraction of the largest are left to a later round, which sees other
  // candidates.
  constexpr double smallest_pivot = 1e-4;

  Factors factors{Matrix(a.rows(), 0), Matrix(0, a.cols())};
  Vector norms = a.colwise().norm();
  tolerance = std::max(tolerance, round_off * norms.maxCoeff());
  for (;; norms = a.colwise().norm()) {
    std::vector<int> large, candidates;
    for (int j = 0; j < a.cols(); ++j)
      if (norms[j] > tolerance)
        large.push_back(j);
    for (int i = 0; i < length(large); i += divide_up(length(large), n_candidates))
      candidates.push_back(large[i]);

    const Matrix columns = a(Eigen::indexing::all, candidates);
    const double least = large.empty() ? 0. : smallest_pivot * columns.colwise().norm().maxCoeff();
    Matrix basis = columns(Eigen::indexing::all,
                           select_columns(columns, n_candidates, std::max(tolerance, least)));
    if (basis.cols() == 0)
      return factors;
    qr(basis);
    const Matrix coefficients = basis.transpose() * a;
    a.noalias() -= basis * coefficients;
    factors.add({basis, coefficients});
  }
}

std::vector<int> spread_columns(const Matrix &points, const int count)
{
  std::vector<int> chosen;
  Vector distances = (points.colwise() - points.rowwise().mean()).colwise().norm();
  while (length(chosen) < std::min<Index>(count, points.cols())) {
    const Index best = first_largest(distances);
    const Vector to_best = (points.colwise() - points.col(best)).colwise().norm();
    distances = chosen.empty() ? to_best : distances.cwiseMin(to_best).eval();
    distances[best] = -1.; // Below any distance, so it is not chosen again.
    chosen.push_back(static_cast<int>(best));
  }
  return chosen;
}
} // namespace ranksweep::internal
