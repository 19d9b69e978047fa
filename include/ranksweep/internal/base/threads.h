#pragma once

#include <functional>

namespace ranksweep::internal
{
/// The size of deal.II's thread pool.
int n_threads();

/// Sets the size of the pool.
void set_n_threads(int count);

/// Keeps OpenBLAS from starting threads beside the pool's.
void use_serial_blas();

/// Calls `work(i)` for each i below `count`, on the threads of the pool.
void parallel_for(int count, const std::function<void(int)> &work);
} // namespace ranksweep::internal
