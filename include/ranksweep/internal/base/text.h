#pragma once

#include <cstdint>
#include <sstream>
#include <string>

namespace ranksweep::internal
{
/// The arguments as a stream would print them, one after another.
template <typename... Parts>
std::string text(const Parts &...parts)
{
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  (stream << ... << parts);
  return stream.str();
}

/// The shortest text that reads back as exactly this number.
std::string exact_text(double value);

/// A count such as "1 cell" or "3 cells".
std::string counted(std::int64_t count, const std::string &noun);

/// A share such as "120%", "12%" or "0.35%".
std::string percent(double share);

/// A size such as "12.3 GB".
std::string bytes_text(double bytes);
} // namespace ranksweep::internal
