#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// What the readers of tables and parts share. Each reader is a function of the bytes of a file.
namespace ranksweep::internal
{
constexpr std::size_t max_data_bytes = std::size_t{1} << 30;

/// A user's file, read whole.
struct DataFile {
  /// Throws an InputError with no entry, which names the file and then the place, if there is one.
  [[noreturn]] void fail(const std::string &place, const std::string &reason) const;

  bool begins_with(const std::string_view mark) const { return bytes.rfind(mark, 0) == 0; }

  /// In lower case, with its dot.
  std::string extension() const;

  /// The bytes as decode() gives them, or else it fails with the given reason.
  std::string as_text(const std::string &if_not_text) const;

  std::string path, bytes;
};

/// `wanted` says what the path should be of, as in "a table".
DataFile read_data_file(const std::string &path, const std::string &wanted);

/// Goes through a text line by line.
class Lines
{
public:
  explicit Lines(const std::string_view text) : rest(text) {}

  /// Moves to the next line that is not blank, and returns false if there is none.
  bool advance();

  std::string place() const { return "line " + std::to_string(number); }

  std::string_view line;
  std::vector<std::string_view> words; ///< Of that line, between spaces.
  int number = 0;

private:
  std::string_view rest;
};

/// The finite number that all of a word spells.
std::optional<double> number_in(std::string_view word);

/// How a binary file stores each number.
struct NumberType {
  enum Kind { real, integer, natural };

  /// The number that begins at these bytes.
  double read(const char *bytes) const;
  bool is_readable() const
  {
    return size == 4 || size == 8 || (kind != real && (size == 1 || size == 2));
  }

  Kind kind;
  std::size_t size;
  bool is_big_endian = false;
};
} // namespace ranksweep::internal
