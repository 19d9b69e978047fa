#pragma once

#include <ranksweep/internal/acceleration/distributed_algebra.h>

namespace ranksweep::internal
{
/// A sparse Cholesky factorisation of a matrix that is small and on one rank; otherwise null.
/// Setting up ML takes a millisecond or two however small its matrix is, which adds up over groups
/// and steps.
std::unique_ptr<SparseSolver> make_small_factorization(const Numbering &numbering,
                                                       const SparseRows &matrix);
} // namespace ranksweep::internal
