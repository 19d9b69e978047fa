#include <ranksweep/internal/base/machine.h>

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <string>

namespace ranksweep::internal
{
namespace
{
constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number at the given position in a cgroup file. "max", -1 and no file all mean no limit.
double read_limit(const std::filesystem::path &path, const int position = 0)
{
  std::ifstream file(path);
  double value = 0.;
  for (int i = 0; i <= position; ++i)
    file >> value;
  return file && value > 0. ? value : unlimited;
}

/// The least that `limit_of(folder)` gives for this process's cgroups and those above them.
template <typename Limit>
double least_cgroup_limit(const Limit &limit_of)
{
  double least = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(groups, id, ':') &&
                                           std::getline(groups, controllers, ':') &&
                                           std::getline(groups, group);) {
    std::filesystem::path folder = "/sys/fs/cgroup/" + controllers;
    least = std::min(least, limit_of(folder));
    for (const std::filesystem::path &part : std::filesystem::path(group).relative_path())
      least = std::min(least, limit_of(folder /= part));
  }
  return least;
}

double cpu_quota(const std::filesystem::path &folder)
{
  if (const double quota = read_limit(folder / "cpu.max"); quota < unlimited)
    return quota / read_limit(folder / "cpu.max", 1);
  if (const double quota = read_limit(folder / "cpu.cfs_quota_us"); quota < unlimited)
    return quota / read_limit(folder / "cpu.cfs_period_us");
  return unlimited;
}

double memory_limit(const std::filesystem::path &folder)
{
  return std::min(read_limit(folder / "memory.max"), read_limit(folder / "memory.limit_in_bytes"));
}

double node_memory()
{
  // Every solve asks, and reading the files takes as long as a small one.
  static const double bytes = std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
                                         static_cast<double>(sysconf(_SC_PAGESIZE)),
                                       least_cgroup_limit(memory_limit));
  return bytes;
}

double address_space()
{
  rlimit limit{};
  const bool is_limited = getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  return is_limited ? static_cast<double>(limit.rlim_cur) : unlimited;
}
} // namespace

std::optional<int> bound_cores(const Communicator &communicator)
{
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  const bool is_bound = sched_getaffinity(0, sizeof(allowed), &allowed) == 0 &&
                        CPU_COUNT(&allowed) < sysconf(_SC_NPROCESSORS_ONLN);
  const double fewest = communicator.min(is_bound ? CPU_COUNT(&allowed) : unlimited);
  return fewest < unlimited ? std::optional(static_cast<int>(fewest)) : std::nullopt;
}

int cores_per_rank(const Communicator &communicator)
{
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  const double own = sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;

  // Ranks compete for a core if they are on the same node and may both run on it.
  double sharing = 1.;
  if (communicator.size() > 1) {
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(communicator.get(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    std::vector<double> users(CPU_SETSIZE);
    for (int core = 0; core < CPU_SETSIZE; ++core)
      users[core] = CPU_ISSET(core, &allowed) ? 1. : 0.;
    Communicator(node).sum_each(users);
    MPI_Comm_free(&node);
    for (int core = 0; core < CPU_SETSIZE; ++core)
      if (CPU_ISSET(core, &allowed))
        sharing = std::max(sharing, users[core]);
  }
  const double share =
    std::min(own / sharing, least_cgroup_limit(cpu_quota) / communicator.n_ranks_on_node());
  return std::max(1, static_cast<int>(communicator.min(share)));
}

double memory_per_rank(const Communicator &communicator)
{
  return communicator.min(
    std::min(node_memory() / communicator.n_ranks_on_node(), address_space()));
}

double memory_of_root(const Communicator &communicator)
{
  return communicator.min(communicator.is_root() ? std::min(node_memory(), address_space())
                                                 : unlimited);
}

bool has_launcher()
{
  static const bool is_launched = std::getenv("OMPI_COMM_WORLD_SIZE") || std::getenv("PMIX_RANK") ||
                                  std::getenv("PMI_RANK") || std::getenv("SLURM_PROCID");
  return is_launched;
}

double peak_memory()
{
  // Unlike getrusage, this does not carry over the size of the process that started us.
  std::ifstream status("/proc/self/status");
  double kilobytes = 0.;
  for (std::string word; status >> word;)
    if (word == "VmHWM:")
      status >> kilobytes;
  return 1024. * kilobytes;
}
} // namespace ranksweep::internal
