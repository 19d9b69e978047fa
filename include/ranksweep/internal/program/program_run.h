#pragma once

#include <ranksweep/internal/input/entries.h>
#include <ranksweep/internal/output/folder.h>
#include <ranksweep/internal/output/progress.h>
#include <ranksweep/internal/program/command_line.h>

namespace ranksweep::internal
{
/// One run of the program, from checked input to the output folder. It owns a RefinementLoop, which
/// owns a Simulation. Everything is collective.
class ProgramRun
{
public:
  /// Sets the problem up and makes every remaining check. It changes nothing in the folder.
  ProgramRun(const Communicator &communicator, const ReadingContext &input,
             const CommandLine &command);

  /// Solves, and writes the results. False if it did not converge or was interrupted.
  bool execute(const Entries &entries);

  void say(const std::string &line) { progress.say(line); }

private:
  const DiscreteProblem &problem() const { return loop->problem(); }
  Simulation &simulation() const { return loop->simulation(); }

  void book_rest(double Seconds::*account);
  void begin_output(const Entries &entries);
  void solve_steady(const Entries &entries);
  void step_in_time();
  void solve_adjoint();
  void write_fields(const Vector *full_rank_difference);
  void write_results();
  void diagnose();
  void check_lines_and_outflows();

  const Stopwatch stopwatch;
  const Communicator communicator;
  const Case settings;
  const Path directory;
  const bool estimates_error;
  Journal journal;
  Progress progress;
  RunFacts facts;
  std::optional<int> last_frame;        ///< The last step that this run has listed in its series.
  std::unique_ptr<OutputFolder> folder; ///< On the root.
  std::unique_ptr<HeldReports> held_reports; ///< The observer of a loop that Accuracy has chosen.
  std::unique_ptr<RefinementLoop> loop;
  std::optional<FluxHistory> history; ///< Of a run in time, if it has an adjoint.
};
} // namespace ranksweep::internal
