#include <ranksweep/internal/base/text.h>

#include <array>
#include <charconv>
#include <cmath>
#include <iomanip>

namespace ranksweep::internal
{
std::string exact_text(const double value)
{
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}

std::string counted(const std::int64_t count, const std::string &noun)
{
  return text(count, ' ', noun, count == 1 ? "" : "s");
}

std::string percent(const double share)
{
  constexpr double round_off = 1e-12;
  return std::abs(share) >= 0.1 || std::abs(share) < round_off
           ? text(std::round(100. * share), "%")
           : text(std::setprecision(2), 100. * share, "%");
}

std::string bytes_text(const double bytes)
{
  if (bytes < 0.9995e9)
    return text(std::setprecision(3), bytes / 1e6, " MB");
  return text(std::setprecision(bytes < 0.9995e12 ? 3 : 6), bytes / 1e9, " GB");
}
} // namespace ranksweep::internal
