#include <ranksweep/internal/base/heap.h>

#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace ranksweep::internal
{
void tune_heap()
{
#ifdef __GLIBC__
  // Arrays below this size come from the heap. It is the most that the C library allows.
  constexpr int largest_on_heap = 32 << 20;
  // So much free memory is kept for the next arrays. By default, each would be handed back to the
  // system and be paged in anew.
  constexpr int kept_bytes = 256 << 20;
  mallopt(M_MMAP_THRESHOLD, largest_on_heap);
  mallopt(M_TRIM_THRESHOLD, kept_bytes);
#endif
}
} // namespace ranksweep::internal
