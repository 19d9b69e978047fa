#include <ranksweep/internal/base/words.h>

#include <algorithm>
#include <numeric>

namespace ranksweep::internal
{
namespace
{
/// Levenshtein's distance.
std::size_t edit_distance(const std::string &a, const std::string &b)
{
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j] ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replaced, row[j] + 1, row[j + 1] + 1});
    }
  }
  return row.back();
}

/// A word may be a slip for another if it takes edits of at most this share of the longer. That
/// admits two swapped letters among five.
constexpr double most_edited_share = 0.4;

/// A message lists at most so many of the user's names.
constexpr std::size_t most_listed = 20;
} // namespace

std::string trimmed(const std::string &text)
{
  const std::size_t first = text.find_first_not_of(' ');
  return first == std::string::npos ? ""
                                    : text.substr(first, text.find_last_not_of(' ') + 1 - first);
}

std::string folded(const std::string &text)
{
  std::string result;
  for (const char c : trimmed(text))
    if (c != ' ' || result.back() != ' ')
      result += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

std::vector<std::string> split(const std::string &text, const char separator)
{
  if (trimmed(text).empty())
    return {};
  std::vector<std::string> parts(1);
  int depth = 0;
  for (const char c : text) {
    depth += (c == '(' ? 1 : 0) - (c == ')' ? 1 : 0);
    if (c == separator && depth <= 0)
      parts.emplace_back();
    else
      parts.back() += c;
  }
  std::transform(parts.begin(), parts.end(), parts.begin(), trimmed);
  return parts;
}

std::string joined(const std::vector<std::string> &parts, const std::string &separator)
{
  std::string result;
  for (std::size_t i = 0; i < parts.size(); ++i)
    result += (i == 0 ? "" : separator) + parts[i];
  return result;
}

void replace_all(std::string &text, const std::string &from, const std::string &to)
{
  if (text.find(from) == std::string::npos)
    return;
  std::string result;
  std::size_t done = 0;
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, done)) {
    result.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = result.append(text, done);
}

std::string in_quotes(const std::string &text)
{
  std::size_t end = std::min<std::size_t>(text.size(), 70);
  while (end < text.size() && (text[end] & 0xc0) == 0x80) // Within a UTF-8 character.
    ++end;
  std::string shown = text.substr(0, end);
  std::replace_if(
    shown.begin(), shown.end(), [](const unsigned char c) { return c < ' '; }, '?');
  return '"' + shown + (end < text.size() ? "...\"" : "\"");
}

std::string listed(const std::vector<std::string> &names)
{
  if (names.size() <= most_listed)
    return joined(names, ", ");
  return joined({names.begin(), names.begin() + most_listed}, ", ") + " and " +
         std::to_string(names.size() - most_listed) + " more";
}

std::string suggestion(const std::string &word, const std::vector<std::string> &candidates)
{
  const std::string key = folded(word.substr(0, 100));
  std::string best;
  std::size_t least = std::string::npos;
  for (const std::string &candidate : candidates) {
    // Part of a name, or a name with more around it, is nearer than its length suggests.
    const std::string other = folded(candidate);
    const bool overlaps =
      std::min(key.size(), other.size()) >= 3 &&
      (other.find(key) != std::string::npos || key.find(other) != std::string::npos);
    const std::size_t n_edits = edit_distance(key, other), distance = n_edits * (overlaps ? 1 : 4);
    const bool is_slip = n_edits <= most_edited_share * std::max(key.size(), other.size()) ||
                         std::is_permutation(key.begin(), key.end(), other.begin(), other.end());
    if ((overlaps || is_slip) && distance < least) {
      least = distance;
      best = candidate;
    }
  }
  return best.empty() ? "" : "Did you mean " + in_quotes(best) + "? ";
}
} // namespace ranksweep::internal
