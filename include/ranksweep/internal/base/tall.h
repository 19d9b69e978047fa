#pragma once

#include <ranksweep/internal/base/dense.h>

// Operations on tall matrices, whose rows are distributed over the ranks and shared among threads.
namespace ranksweep::internal
{
/// Advises the system to page a new, large matrix in with few faults.
void prefer_huge_pages(Matrix &matrix);

/// aᵀ b, summed over the ranks.
Matrix inner_products(const Communicator &communicator, const ConstMatrixRef &a,
                      const ConstMatrixRef &b);

/// Adds a c to `result`, where c is small.
void add_product(const ConstMatrixRef &a, const ConstMatrixRef &c, Eigen::Ref<Matrix> result);

/// a c, where c is small.
Matrix product(const ConstMatrixRef &a, const ConstMatrixRef &c);

/// As qr(), by the tall and skinny algorithm: each rank factors its rows, then all factor the Rs.
Matrix tall_qr(const Communicator &communicator, Matrix &a);
} // namespace ranksweep::internal
