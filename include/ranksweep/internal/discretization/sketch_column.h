#pragma once

#include <array>
#include <cstdint>

namespace ranksweep::internal
{
/// Where a sketch sends one cell: coefficient k is added to rows `rows[e] + k`, for e = 0 and 1.
struct SketchColumn {
  double sign(const int e, const int k) const
  {
    return 1. - static_cast<double>((sign_bits >> (32 * e + k % 32) & 1) << 1);
  }

  std::array<int, 2> rows;
  std::uint64_t sign_bits;
};
} // namespace ranksweep::internal
