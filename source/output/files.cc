#include <ranksweep/internal/output/files.h>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>

namespace ranksweep::internal
{
PendingFile::~PendingFile()
{
  unlink(partial.c_str());
}

void PendingFile::commit(const bool durable)
{
  if (durable) {
    const int descriptor = open(partial.c_str(), O_RDONLY | O_CLOEXEC);
    const bool is_stored = descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL);
    close(descriptor);
    if (!is_stored)
      fail();
  }
  if (std::rename(partial.c_str(), target.c_str()) != 0)
    fail();
}

void PendingFile::fail() const
{
  throw std::runtime_error("cannot write " + target.string() + ": " +
                           (errno == 0 ? "the write failed" : std::strerror(errno)) +
                           ". Free some space, or choose another folder.");
}

void write_file(const Path &path, const std::function<void(std::ostream &)> &write)
{
  PendingFile file(path);
  std::ofstream stream(file.path(), std::ios::binary);
  try {
    stream.exceptions(std::ios::failbit | std::ios::badbit);
    stream.imbue(std::locale::classic());
    write(stream);
    stream.close();
  } catch (const std::exception &) {
    if (stream)
      throw;
    file.fail();
  }
  file.commit(false);
}
} // namespace ranksweep::internal
