#include <ranksweep/internal/program/signals.h>

#include <atomic>
#include <csignal>
#include <map>

namespace ranksweep::internal
{
namespace
{
// The handler may run on any thread.
std::atomic<bool> stop_requested = false;
static_assert(std::atomic<bool>::is_always_lock_free);

std::map<int, struct sigaction> earlier_actions;

void request_stop(int /*signal*/)
{
  stop_requested = true;
}

void catch_signal(const int number)
{
  struct sigaction action = {}, earlier = {};
  action.sa_handler = request_stop;
  action.sa_flags = SA_RESTART; // A write that is under way must not fail.
  sigemptyset(&action.sa_mask);
  if (sigaction(number, &action, &earlier) == 0)
    earlier_actions.try_emplace(number, earlier);
}
} // namespace

void catch_warning_signals()
{
  catch_signal(SIGUSR1);
  catch_signal(SIGUSR2);
}

void catch_stop_signals()
{
  catch_warning_signals();
  catch_signal(SIGINT);
  catch_signal(SIGTERM);
}

void restore_stop_signals()
{
  for (const auto &[number, action] : earlier_actions)
    sigaction(number, &action, nullptr);
  earlier_actions.clear();
}

bool is_stop_requested()
{
  return stop_requested;
}
} // namespace ranksweep::internal
