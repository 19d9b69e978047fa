#pragma once

#include <functional>

namespace ranksweep::internal
{
/// The size of deal.II's thread pool.
int n_threads();

/// Sets the size of the pool.
void set_n_threads(int count);

/// Keeps OpenBLAS, MKL, BLIS and FlexiBLAS from starting threads beside the pool's.
void use_serial_blas();

/// Calls `work(i)` for each i below `count`, on the threads of the pool. If calls throw, the
/// caller gets the exception of the lowest i, and later calls may be left out.
void parallel_for(int count, const std::function<void(int)> &work);

/// Calls `work(begin, end)` for equal ranges that cover the cells or rows below `count`: one for
/// each thread, unless they would be too short to be worth starting it.
void parallel_ranges(int count, const std::function<void(int, int)> &work);

/// How many such ranges there are.
int n_ranges(int count);
} // namespace ranksweep::internal
