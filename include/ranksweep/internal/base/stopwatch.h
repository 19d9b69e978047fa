#pragma once

#include <chrono>
#include <utility>

namespace ranksweep::internal
{
/// Wall time since construction.
class Stopwatch
{
public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start).count(); }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start = Clock::now();
};

/// Wall time by purpose. `iteration` is what a solve takes beside its passes and corrections: the
/// work on Krylov vectors, the convergence test, and the control of the steps.
struct Seconds {
  double sum() const
  {
    return setup + transport + acceleration + iteration + checks + output + adjoint;
  }

  double setup = 0., transport = 0., acceleration = 0., iteration = 0., checks = 0., output = 0.;
  double adjoint = 0.; ///< All that the importance and the sensitivities take.
};

/// Adds its lifetime to `seconds`, less that of the timers within it. So no second counts twice.
class Timer
{
public:
  explicit Timer(double &seconds) : seconds(seconds), outer(std::exchange(innermost, this)) {}
  Timer(const Timer &) = delete;
  Timer &operator=(const Timer &) = delete;

  ~Timer()
  {
    const double lifetime = stopwatch.seconds();
    seconds += lifetime - seconds_within;
    innermost = outer;
    if (outer)
      outer->seconds_within += lifetime;
  }

private:
  static inline thread_local Timer *innermost = nullptr;

  double &seconds;
  Timer *const outer;
  double seconds_within = 0.;
  const Stopwatch stopwatch;
};

/// Runs `work` under a Timer.
template <typename Work>
void timed(double &seconds, const Work &work)
{
  const Timer timer(seconds);
  work();
}
} // namespace ranksweep::internal
