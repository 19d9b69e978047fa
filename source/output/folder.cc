#include <ranksweep/internal/output/folder.h>

#include <ranksweep/base/input_error.h>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <regex>

namespace ranksweep::internal
{
namespace fs = std::filesystem;

namespace
{
/// Marks a subfolder as ours.
constexpr const char *marker = ".set-aside-by-ranksweep";

std::vector<Path> result_files(const Path &folder)
{
  static const std::regex names(
    R"((summary\.json|solution\.pvd|solution-\d{5,}\.(pvtu|\d+\.vtu)|(iterations|steps|directions|pin-powers|line-\d+|tally-\d+)\.csv|)"
    R"(angular_flux(-\d+)?\.h5|checkpoint\.h5|(parameters|accuracy-settings)\.prm|log\.txt)(\.partial)?)");
  std::vector<Path> files;
  for (const fs::directory_entry &entry : fs::directory_iterator(folder))
    if (std::regex_match(entry.path().filename().string(), names))
      // The summary vouches for the rest, so it is the first to go.
      files.insert(entry.path().filename() == "summary.json" ? files.begin() : files.end(),
                   entry.path());
  return files;
}

/// Every run writes its parameters first.
bool holds_a_run(const Path &folder)
{
  std::string header;
  std::getline(std::ifstream(folder / "parameters.prm"), header);
  return header.find(parameters_header) != std::string::npos;
}

[[noreturn]] void reject(const Path &path, const std::string &cause)
{
  throw InputError("Output/Directory", "cannot write to the folder " + path.string() + ": " +
                                         cause + ". Choose another folder, for instance with -o.");
}
} // namespace

void check_shared(const Path &folder)
{
  if (access(folder.c_str(), W_OK) != 0)
    reject(folder, "not all ranks share it");
}

OutputFolder::OutputFolder(const Path &path) : path(path)
{
  try {
    open();
  } catch (...) {
    release();
    throw;
  }
}

void OutputFolder::open()
{
  std::error_code error;
  Path partial;
  for (const Path &part : path) {
    if (fs::create_directory(partial /= part, error))
      created.insert(created.begin(), partial);
    if (error)
      reject(path, error == std::errc::file_exists ? "a file has that name" : error.message());
  }

  lock = ::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock < 0)
    reject(path, std::strerror(errno));
  if (flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    reject(path, "another run is using it");

  const PendingFile probe(path / "summary.json");
  if (!(std::ofstream(probe.path()) << '\n' << std::flush))
    reject(path, std::strerror(errno));

  for (const Path &file : result_files(path))
    if (fs::is_directory(file))
      reject(path, file.filename().string() + " in it is a folder");
  if (fs::exists(path / "parameters.prm") && !holds_a_run(path))
    reject(path, "it holds a parameters.prm of your own, which the run would replace");
}

OutputFolder::~OutputFolder()
{
  release();
}

void OutputFolder::release()
{
  if (lock >= 0)
    close(lock);
  for (const Path &folder : created)
    rmdir(folder.c_str());
}

Path OutputFolder::aside() const
{
  Path folder = path / "previous";
  while (fs::exists(folder) && !fs::exists(folder / marker))
    folder += "_";
  return folder;
}

void OutputFolder::begin(const std::set<std::string> &kept)
{
  created.clear();
  // Files that merely have our names are someone's own, and are moved for good.
  const bool is_foreign = !holds_a_run(path);
  Path folder = is_foreign ? path / "other-files" : aside();
  while (is_foreign && fs::exists(folder))
    folder += "_";

  // What a failed run left must not push out the last whole result.
  const bool keeps_older =
    !fs::exists(path / "summary.json") && fs::exists(folder / "summary.json");
  if (!keeps_older && !is_foreign)
    finish();

  for (const Path &file : result_files(path)) {
    const std::string name = file.filename().string();
    const auto after = kept.upper_bound(name);
    const bool stays = file.extension() != PendingFile::suffix && after != kept.begin() &&
                       name.rfind(*std::prev(after), 0) == 0;
    if (keeps_older) {
      if (!stays)
        fs::remove(file);
    } else if (!stays || !is_foreign) {
      if (fs::create_directory(folder) && !is_foreign)
        std::ofstream(folder / marker).flush();
      // The earlier result needs the frames that stay, too.
      std::error_code no_links;
      if (stays)
        fs::create_hard_link(file, folder / name, no_links);
      else
        fs::rename(file, folder / name);
    }
  }
}

void OutputFolder::finish()
{
  const Path folder = aside();
  if (!fs::exists(folder))
    return;
  for (const Path &file : result_files(folder))
    fs::remove(file);
  fs::remove(folder / marker);
  rmdir(folder.c_str()); // It stays if the user has put something there.
}
} // namespace ranksweep::internal
