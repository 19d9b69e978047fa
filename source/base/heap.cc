#include <ranksweep/internal/base/heap.h>

#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>
#endif

namespace ranksweep::internal
{
#ifdef __GLIBC__
namespace
{
/// Arrays below this size come from the heap. It is the most that the C library allows.
constexpr int largest_on_heap = 32 << 20;

/// So much free memory is kept for the next arrays. By default, each would be handed back to the
/// system and be paged in anew.
constexpr int kept_bytes = 256 << 20;

/// Makes the heap longer, by less than would be handed back, and asks for huge pages there: to page
/// an array in by 4 kB takes longer than to fill it. The addresses cost no memory until they are
/// used. A longer stretch gains no time, and holds on to large arrays that were freed.
void reserve_huge_pages()
{
  constexpr int usual_pad = 128 << 10;
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  char *first = static_cast<char *>(sbrk(0));
  first -= reinterpret_cast<std::uintptr_t>(first) % page;

  // A request that the heap cannot serve makes it grow by that request and by the pad.
  mallopt(M_TOP_PAD, kept_bytes - largest_on_heap);
  void *volatile request = std::malloc(largest_on_heap / 2);
  mallopt(M_TOP_PAD, usual_pad);
  madvise(first, static_cast<char *>(sbrk(0)) - first, MADV_HUGEPAGE);
  std::free(request);
}
} // namespace

void tune_heap()
{
  mallopt(M_MMAP_THRESHOLD, largest_on_heap);
  mallopt(M_TRIM_THRESHOLD, kept_bytes);
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY)
    reserve_huge_pages();
}
#else
void tune_heap() {}
#endif
} // namespace ranksweep::internal
