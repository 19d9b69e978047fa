#pragma once

#include <chrono>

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

/// Runs `work` and adds its wall time to `seconds`.
template <typename Work>
void timed(double &seconds, const Work &work)
{
  const Stopwatch stopwatch;
  work();
  seconds += stopwatch.seconds();
}
} // namespace ranksweep::internal
