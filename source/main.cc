#include <ranksweep/internal/program/program.h>

#include <cstdlib>
#include <cstring>

namespace
{
char *thread_limit = nullptr;

#ifdef __GLIBC__
/// deal.II reads DEAL_II_NUM_THREADS while it is loaded, and aborts if that is not a number. So it
/// is shown a harmless value until main() begins. setenv() does not work this early.
void mask_thread_limit(int /*argc*/, char ** /*argv*/, char **environment)
{
  static char harmless[] = "DEAL_II_NUM_THREADS=1";
  for (char **entry = environment; *entry != nullptr; ++entry)
    if (std::strncmp(*entry, harmless, std::strlen("DEAL_II_NUM_THREADS=")) == 0) {
      thread_limit = *entry;
      *entry = harmless;
    }
}

[[gnu::used, gnu::section(".preinit_array")]] void (*before_libraries)(int, char **,
                                                                       char **) = mask_thread_limit;
#endif
} // namespace

int main(int argc, char **argv)
{
  if (thread_limit != nullptr)
    putenv(thread_limit);
  return ranksweep::internal::run_program(argc, argv);
}
