#pragma once

#include <filesystem>
#include <functional>
#include <ostream>

namespace ranksweep::internal
{
using Path = std::filesystem::path;

/// A file that is written under a temporary name, and takes its real one only when it is whole.
class PendingFile
{
public:
  explicit PendingFile(const Path &path) : target(path), partial(path.string() + suffix) {}
  PendingFile(const PendingFile &) = delete;
  PendingFile &operator=(const PendingFile &) = delete;
  ~PendingFile();

  const Path &path() const { return partial; }

  /// With `durable`, the content is on the disk before it replaces the old file.
  void commit(bool durable);

  /// Throws a std::runtime_error that names the file, and the cause that errno gives.
  [[noreturn]] void fail() const;

  static constexpr const char *suffix = ".partial";

private:
  const Path target, partial;
};

/// Writes a file through a PendingFile.
void write_file(const Path &path, const std::function<void(std::ostream &)> &write);
} // namespace ranksweep::internal
