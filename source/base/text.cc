#include <ranksweep/internal/base/text.h>

#include <array>
#include <charconv>
#include <iomanip>

namespace ranksweep::internal
{
std::string exact_text(const double value)
{
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}

std::string bytes_text(const double bytes)
{
  if (bytes < 0.9995e9)
    return text(std::setprecision(3), bytes / 1e6, " MB");
  return text(std::setprecision(bytes < 0.9995e12 ? 3 : 6), bytes / 1e9, " GB");
}
} // namespace ranksweep::internal
