#pragma once

#include <ranksweep/internal/acceleration/sparse_rows.h>

#include <memory>

// deal.II's distributed vectors and its Trilinos solvers, behind a plain interface.
//
// Each rank holds some entries of a vector, and several may hold the same one. A matrix or a
// right-hand side is the *sum* of what the ranks hold, as it comes from their cells. A solution is
// the same on all that hold it. Everything is collective.
namespace ranksweep::internal
{
/// The global numbers of the entries that this rank holds.
struct Numbering {
  Communicator communicator;
  std::int64_t n_global;
  std::vector<std::int64_t> numbers;
};

/// Sums the entries that several ranks hold.
class SharedEntries
{
public:
  virtual ~SharedEntries() = default;
  virtual void sum(Vector &values) = 0;
};

std::unique_ptr<SharedEntries> make_shared_entries(const Numbering &numbering);

/// Applies an inverse, exact or not.
class SparseSolver
{
public:
  virtual ~SparseSolver() = default;
  virtual void solve(const Vector &b, Vector &x) = 0;
};

/// One V-cycle of ML, for a symmetric positive definite matrix.
std::unique_ptr<SparseSolver> make_algebraic_multigrid(const Numbering &numbering,
                                                       const SparseRows &matrix);

/// Whether Amesos has MUMPS. If not, the root holds the whole of a factorisation, by KLU.
bool is_factorization_distributed();

/// An LU factorisation by Amesos. Null if it fails.
std::unique_ptr<SparseSolver> make_factorization(const Numbering &numbering,
                                                 const SparseRows &matrix);
} // namespace ranksweep::internal
