#pragma once

#include <stdexcept>
#include <string>

namespace ranksweep
{
/// A problem or a setting that cannot be solved as given. Every rank throws it together.
class InputError : public std::runtime_error
{
public:
  /// @param entry The parameter at fault as a .prm file names it, such as `Mesh/X cells`; or empty.
  /// @param reason The cause and the remedy.
  InputError(const std::string &entry, const std::string &reason)
    : std::runtime_error(entry.empty() ? reason : entry + ": " + reason), entry_name(entry),
      reason_text(reason)
  {
  }

  /// The parameter at fault. It is empty if there is no single one.
  const std::string &entry() const { return entry_name; }

  /// The cause and the remedy.
  const std::string &reason() const { return reason_text; }

private:
  std::string entry_name;
  std::string reason_text;
};
} // namespace ranksweep
