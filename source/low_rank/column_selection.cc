#include <ranksweep/internal/low_rank/column_selection.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/low_rank/sampling.h>

namespace ranksweep::internal
{
void Factors::add(const Factors &other)
{
  const Index added = other.left.cols(), rank = left.cols() + added;
  pad(left, other.left.rows(), rank);
  pad(right, rank, other.right.cols());
  left.rightCols(added) = other.left;
  right.bottomRows(added) = other.right;
}

std::vector<int> select_columns(Matrix columns, const int max_count, const double tolerance)
{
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

Factors compress(Matrix a, double tolerance)
{
  constexpr int n_candidates = 32;
  Factors factors{Matrix(a.rows(), 0), Matrix(0, a.cols())};
  Vector norms = a.colwise().norm();
  tolerance = std::max(tolerance, 1e-15 * norms.maxCoeff());
  for (;; norms = a.colwise().norm()) {
    std::vector<int> large, candidates;
    for (int j = 0; j < a.cols(); ++j)
      if (norms[j] > tolerance)
        large.push_back(j);
    for (int i = 0; i < length(large); i += divide_up(length(large), n_candidates))
      candidates.push_back(large[i]);

    // Pivots far below the largest are left to a later round, which sees other candidates.
    const Matrix columns = a(Eigen::all, candidates);
    const double least = large.empty() ? 0. : 1e-4 * columns.colwise().norm().maxCoeff();
    Matrix basis =
      columns(Eigen::all, select_columns(columns, n_candidates, std::max(tolerance, least)));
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
    distances[best] = -1.;
    chosen.push_back(static_cast<int>(best));
  }
  return chosen;
}
} // namespace ranksweep::internal
