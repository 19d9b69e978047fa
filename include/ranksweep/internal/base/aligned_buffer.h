#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <new>

namespace ranksweep::internal
{
/// Scratch memory that is aligned for SIMD, and only ever grows.
class AlignedBuffer
{
public:
  /// Room for `count` doubles. Growing loses the content.
  double *reserve(const std::size_t count)
  {
    if (count > capacity) {
      memory = hwy::AllocateAligned<double>(count);
      if (!memory)
        throw std::bad_alloc();
      capacity = count;
    }
    return memory.get();
  }

  /// Likewise, for floats or doubles.
  template <typename Real>
  Real *reserve_for(const std::size_t count)
  {
    reserve((count * sizeof(Real) + sizeof(double) - 1) / sizeof(double));
    return data_as<Real>();
  }

  template <typename Real>
  Real *data_as() const
  {
    return reinterpret_cast<Real *>(memory.get());
  }

  double *zeros(const std::size_t count)
  {
    std::fill_n(reserve(count), count, 0.);
    return memory.get();
  }

  double *data() const { return memory.get(); }
  std::size_t size() const { return capacity; }

private:
  decltype(hwy::AllocateAligned<double>(0)) memory;
  std::size_t capacity = 0;
};
} // namespace ranksweep::internal
