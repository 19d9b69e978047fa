#include <ranksweep/internal/data/data_file.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/base/words.h>

#include <charconv>
#include <cmath>
#include <cstring>

namespace ranksweep::internal
{
void DataFile::fail(const std::string &place, const std::string &reason) const
{
  throw InputError("", text(path, place.empty() ? "" : ", ", place, ": ", reason));
}

std::string DataFile::extension() const
{
  return folded(std::filesystem::path(path).extension().string());
}

std::string DataFile::as_text(const std::string &if_not_text) const
{
  try {
    return decode(bytes);
  } catch (const InputError &) {
    fail("", if_not_text);
  }
}

DataFile read_data_file(const std::string &path, const std::string &wanted)
{
  std::error_code ignored;
  if (std::filesystem::is_other(path, ignored))
    throw InputError("", text(path, " is not a regular file. Give the path of ", wanted, "."));
  DataFile file{path, read_bytes(path, wanted, max_data_bytes)};
  if (file.bytes.empty())
    file.fail("", "the file is empty.");
  return file;
}

bool Lines::advance()
{
  words.clear();
  while (words.empty() && !rest.empty()) {
    line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    ++number;
    for (std::size_t at = line.find_first_not_of(' '); at != std::string_view::npos;
         at = line.find_first_not_of(' ', at + words.back().size()))
      words.push_back(line.substr(at, line.find(' ', at) - at));
  }
  return !words.empty();
}

std::optional<double> number_in(std::string_view word)
{
  if (word.size() > 1 && word[0] == '+' && word[1] != '-')
    word.remove_prefix(1);
  double value = 0.;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  const bool is_number = error == std::errc() && end == word.data() + word.size();
  return is_number && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

double NumberType::read(const char *bytes) const
{
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < size; ++i)
    bits = bits << 8 | static_cast<unsigned char>(bytes[is_big_endian ? i : size - 1 - i]);
  const auto as = [](auto value, const auto same_bits) {
    std::memcpy(&value, &same_bits, sizeof(value));
    return static_cast<double>(value);
  };
  if (kind == real)
    return size == sizeof(float) ? as(0.F, static_cast<std::uint32_t>(bits)) : as(0., bits);
  const std::uint64_t sign = kind == integer && size > 0 ? std::uint64_t{1} << (8 * size - 1) : 0;
  return (bits & sign) == 0 ? static_cast<double>(bits) : as(std::int64_t{}, bits | ~(sign - 1));
}
} // namespace ranksweep::internal
