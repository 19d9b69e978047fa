#include <ranksweep/internal/base/threads.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>

#include <dlfcn.h>

namespace ranksweep::internal
{
int n_threads()
{
  return static_cast<int>(dealii::MultithreadInfo::n_threads());
}

void set_n_threads(const int count)
{
  dealii::MultithreadInfo::set_thread_limit(count);
}

void use_serial_blas()
{
  // Which BLAS stands behind libblas.so is only known at run time.
  if (void *symbol = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
    reinterpret_cast<void (*)(int)>(symbol)(1);
}

void parallel_for(const int count, const std::function<void(int)> &work)
{
  const auto run_range = [&](const int begin, const int end) {
    for (int i = begin; i < end; ++i)
      work(i);
  };
  if (count <= 1 || n_threads() == 1)
    run_range(0, count);
  else
    dealii::parallel::apply_to_subranges(0, count, run_range, 1);
}

void parallel_ranges(const int count, const std::function<void(int, int)> &work)
{
  constexpr int min_length = 2048; // Some tens of microseconds of work.
  const std::int64_t n_ranges = std::clamp(count / min_length, 1, n_threads());
  const auto start = [&](const int range) {
    return static_cast<int>(std::int64_t{count} * range / n_ranges);
  };
  parallel_for(static_cast<int>(n_ranges), [&](const int i) { work(start(i), start(i + 1)); });
}
} // namespace ranksweep::internal
