#include <ranksweep/internal/base/checksum.h>

#include <zlib.h>

namespace ranksweep::internal
{
void Checksum::add_bytes(const void *data, const std::size_t n_bytes)
{
  if (n_bytes > 0) // A null pointer would start the sum anew.
    value = static_cast<std::uint32_t>(crc32_z(value, static_cast<const Bytef *>(data), n_bytes));
}
} // namespace ranksweep::internal
