#include <ranksweep/internal/base/machine.h>

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>

namespace ranksweep::internal
{
namespace
{
constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number at the given position in a cgroup file. "max", -1 and no file all mean no limit.
double cgroup_limit(const std::string &name, const int position = 0)
{
  std::ifstream file("/sys/fs/cgroup/" + name);
  double value = 0.;
  for (int i = 0; i <= position; ++i)
    file >> value;
  return file && value > 0. ? value : unlimited;
}

double cpu_quota()
{
  if (const double quota = cgroup_limit("cpu.max"); quota < unlimited)
    return quota / cgroup_limit("cpu.max", 1);
  if (const double quota = cgroup_limit("cpu/cpu.cfs_quota_us"); quota < unlimited)
    return quota / cgroup_limit("cpu/cpu.cfs_period_us");
  return unlimited;
}
} // namespace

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
  const double share = std::min(own / sharing, cpu_quota() / communicator.n_ranks_on_node());
  return std::max(1, static_cast<int>(communicator.min(share)));
}

double memory_per_rank(const Communicator &communicator)
{
  const double physical =
    static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  const double node =
    std::min({physical, cgroup_limit("memory.max"), cgroup_limit("memory/memory.limit_in_bytes")});
  double share = node / communicator.n_ranks_on_node();
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    share = std::min(share, static_cast<double>(limit.rlim_cur));
  return communicator.min(share);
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
