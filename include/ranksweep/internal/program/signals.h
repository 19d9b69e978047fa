#pragma once

// Signals that ask a run to end after its present step. Each rank hears only its own.
namespace ranksweep::internal
{
/// Catches SIGUSR1 and SIGUSR2, by which schedulers warn that a job's time is running out.
void catch_warning_signals();

/// Catches those, and also SIGINT and SIGTERM.
void catch_stop_signals();

/// Lets the caught signals do again what they did before.
void restore_stop_signals();

/// Whether this rank has caught one.
bool is_stop_requested();
} // namespace ranksweep::internal
