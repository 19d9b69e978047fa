#pragma once

#include <ranksweep/internal/base/dense.h>

// Operations on tall matrices, whose rows are distributed over the MPI processes and shared among
// threads. A process may have no rows, but all have the same number of columns.
namespace ranksweep::internal
{
/// Advises the system to page a new, large matrix in with few faults.
void prefer_huge_pages(Eigen::Ref<Matrix> matrix);

/// aᵀ b, summed over the processes. Collective.
Matrix inner_products(const Communicator &communicator, const ConstMatrixRef &a,
                      const ConstMatrixRef &b);

/// Adds a c to `result`, where c is small.
void add_product(const ConstMatrixRef &a, const ConstMatrixRef &c, Eigen::Ref<Matrix> result);

/// a c, where c is small.
Matrix product(const ConstMatrixRef &a, const ConstMatrixRef &c);

/// As qr(), by the tall and skinny algorithm: each process factors its rows, then all factor the
/// Rs. Collective.
Matrix tall_qr(const Communicator &communicator, Matrix &a);

/// The singular value decomposition of a c, where c is small. Collective.
Svd tall_svd(const Communicator &communicator, Matrix a, const Matrix &c);
} // namespace ranksweep::internal
