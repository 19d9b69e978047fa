#pragma once

#include <ranksweep/base/observer.h>

#include <functional>
#include <utility>
#include <vector>

namespace ranksweep::internal
{
/// Holds back what a solve reports, until it is known to be the one that counts.
class HeldReports : public Observer
{
public:
  /// Passes on all that it has held, and from then on whatever comes.
  void release(Observer &observer)
  {
    target = &observer;
    for (const Report &report : std::exchange(held, {}))
      report(observer);
  }

  void on_iteration(const IterationReport &report) override
  {
    take([report](Observer &observer) { observer.on_iteration(report); });
  }
  void on_note(const std::string &note) override
  {
    take([note](Observer &observer) { observer.on_note(note); });
  }
  void on_warning(const std::string &warning) override
  {
    take([warning](Observer &observer) { observer.on_warning(warning); });
  }

private:
  using Report = std::function<void(Observer &)>;

  void take(const Report &report) { target ? report(*target) : held.push_back(report); }

  std::vector<Report> held;
  Observer *target = nullptr;
};
} // namespace ranksweep::internal
