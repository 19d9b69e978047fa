#include <ranksweep/internal/acceleration/small_factorization.h>
#include <ranksweep/internal/base/lists.h>

#include <Eigen/SparseCholesky>

namespace ranksweep::internal
{
namespace
{
/// Up to so many entries, the factors cost less than ML's set-up, also in 3D.
constexpr int max_entries = 8000;

struct SmallFactorization : SparseSolver {
  void solve(const Vector &b, Vector &x) override { x = factors.solve(b); }

  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors;
};
} // namespace

std::unique_ptr<SparseSolver> make_small_factorization(const Numbering &numbering,
                                                       const SparseRows &matrix)
{
  if (numbering.communicator.size() > 1)
    return nullptr;
  std::vector<Eigen::Triplet<double>> entries;
  for (int row = 0; row < matrix.n_rows() && length(entries) <= max_entries; ++row)
    matrix.for_each_entry(
      row, [&](const int column, const double value) { entries.emplace_back(row, column, value); });
  if (length(entries) > max_entries)
    return nullptr;
  Eigen::SparseMatrix<double> sparse(matrix.n_rows(), matrix.n_rows());
  sparse.setFromTriplets(entries.begin(), entries.end());
  auto result = std::make_unique<SmallFactorization>();
  result->factors.compute(sparse);
  const bool is_positive =
    result->factors.info() == Eigen::Success && result->factors.vectorD().minCoeff() > 0.;
  return is_positive ? std::move(result) : nullptr;
}
} // namespace ranksweep::internal
