#include <ranksweep/internal/base/threads.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>
#include <deal.II/base/thread_management.h>

#include <dlfcn.h>

#include <atomic>
#include <exception>
#include <mutex>

namespace ranksweep::internal
{
namespace
{
template <typename Count>
void set_to_one(const char *setter)
{
  if (void *symbol = dlsym(RTLD_DEFAULT, setter))
    reinterpret_cast<void (*)(Count)>(symbol)(1);
}

/// Shares the calls out among the threads. `work` must not throw.
template <typename Work>
void share_out(const int count, const Work &work)
{
#ifdef DEAL_II_WITH_TBB
  const auto run_range = [&](const int begin, const int end) {
    for (int i = begin; i < end; ++i)
      work(i);
  };
  dealii::parallel::apply_to_subranges(0, count, run_range, 1);
#else
  // Without TBB, some releases of deal.II run that loop serially, but all have threaded tasks.
  std::atomic<int> next = 0;
  const std::function<void()> take_calls = [&] {
    for (int i = next++; i < count; i = next++)
      work(i);
  };
  dealii::Threads::TaskGroup<void> tasks;
  for (int task = 1; task < std::min(count, n_threads()); ++task)
    tasks += dealii::Threads::new_task(take_calls);
  take_calls();
  tasks.join_all();
#endif
}
} // namespace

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
  set_to_one<int>("openblas_set_num_threads");
  set_to_one<int>("MKL_Set_Num_Threads");
  set_to_one<int>("flexiblas_set_num_threads");
  set_to_one<std::int64_t>("bli_thread_set_num_threads");
}

void parallel_for(const int count, const std::function<void(int)> &work)
{
  if (count <= 1 || n_threads() == 1) {
    for (int i = 0; i < count; ++i)
      work(i);
    return;
  }

  // Some of deal.II's back ends drop what a thread throws, so nothing may reach them.
  std::mutex mutex;
  std::exception_ptr error;
  std::atomic<int> first_failed = count;
  share_out(count, [&](const int i) {
    try {
      if (i < first_failed)
        work(i);
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex);
      if (i < first_failed) {
        first_failed = i;
        error = std::current_exception();
      }
    }
  });
  if (error)
    std::rethrow_exception(error);
}

int n_ranges(const int count)
{
  constexpr int min_length = 2048; // Some tens of microseconds of work.
  return std::clamp(count / min_length, 1, n_threads());
}

void parallel_ranges(const int count, const std::function<void(int, int)> &work)
{
  const int n = n_ranges(count);
  const auto start = [&](const int range) {
    return static_cast<int>(std::int64_t{count} * range / n);
  };
  parallel_for(n, [&](const int i) { work(start(i), start(i + 1)); });
}
} // namespace ranksweep::internal
