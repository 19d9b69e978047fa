#pragma once

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/input/entries.h>

// The entries that bring in a user's own data. An InputError names the entry at fault.
namespace ranksweep::internal
{
/// Does the work, and blames its errors on the File of a section unless they name another entry.
template <typename Work>
auto in_section(const std::string &section, const Work &work)
{
  try {
    return work();
  } catch (const InputError &error) {
    if (error.entry().find('/') != std::string::npos)
      throw;
    throw InputError(Entries::path(section, error.entry().empty() ? "File" : error.entry()),
                     error.reason());
  }
}

/// Reads the table that ReadingContext::next_table describes, and lets expressions call it.
void add_table(const std::string &name, ReadingContext &context);

/// The condition of the region that ReadingContext::next_part describes.
Field read_part(const std::string &section, ReadingContext &context);

/// Every file that an entry names. Only the root knows their sizes and checksums.
std::vector<InputFile> list_files(const Entries &entries, const Communicator &communicator);
} // namespace ranksweep::internal
