#pragma once

#include <ranksweep/internal/base/communicator.h>

#include <memory>

// Distributed Trilinos matrices behind a plain interface. Everything is collective.
namespace ranksweep::internal
{
/// This rank's rows of a sparse matrix, with global numbers.
struct SparseRows {
  /// Ends the row that the entries added since the last call belong to.
  void end_row(const int number)
  {
    numbers.push_back(number);
    starts.push_back(columns.size());
  }
  void add(const int column, const double value)
  {
    columns.push_back(column);
    values.push_back(value);
  }

  std::vector<int> numbers;
  std::vector<std::size_t> starts = {0};
  std::vector<int> columns;
  std::vector<double> values;
};

/// Applies an inverse, exact or not, to vectors that are ordered as the rows were.
class SparseSolver
{
public:
  virtual ~SparseSolver() = default;
  virtual void solve(const double *b, double *x) = 0;
};

/// One V-cycle of ML for a symmetric positive definite matrix. Several ranks may hold parts of one
/// row; those add up, as do the entries of b, and each of the ranks gets that entry of x.
std::unique_ptr<SparseSolver> make_multigrid(const Communicator &communicator,
                                             const SparseRows &rows);

/// An LU factorisation by Amesos. Null if it fails.
std::unique_ptr<SparseSolver> make_factorization(const Communicator &communicator,
                                                 const SparseRows &rows);
} // namespace ranksweep::internal
