#pragma once

#include <cstddef>
#include <cstdint>

namespace ranksweep::internal
{
/// The CRC-32 of zip and gzip.
struct Checksum {
  void add_bytes(const void *data, std::size_t n_bytes);

  /// A string, or a vector of plain numbers.
  template <typename Container>
  void add(const Container &items)
  {
    add_bytes(items.data(), items.size() * sizeof(*items.data()));
  }

  std::uint32_t value = 0;
};
} // namespace ranksweep::internal
