#pragma once

#include <ranksweep/internal/output/repeated_warnings.h>
#include <ranksweep/internal/output/summary.h>
#include <ranksweep/internal/output/tables.h>

#include <fstream>

namespace ranksweep::internal
{
/// Tells the user how a run is going, on standard output and in the log. Only the root prints.
class Progress : public Observer
{
public:
  Progress(const Communicator &communicator, Journal &journal);

  void say(const std::string &line);

  /// Appends all that was and will be said to a file.
  void open_log(const Path &path);

  void describe_problem(const DiscreteProblem &problem);
  void end_time_step(const Model &model, const Statistics &statistics);
  void describe_result(const State &state, const RunFacts &facts);

  void describe_tallies(const Model &model, const State &state, const RunFacts &facts);

  void describe_errors(const Model &model, const OutputSettings &output,
                       const ErrorEstimate &estimate, bool gives_advice);

  void on_iteration(const IterationReport &report) override;
  void on_samples(int n_samples, double largest_residual) override;
  void on_note(const std::string &note) override;
  void on_warning(const std::string &warning) override;

  /// Shows one warning for each kind of which on_warning() has held some back.
  void sum_up_warnings();

  /// Those that were shown.
  const std::vector<std::string> &warnings() const { return all_warnings; }

private:
  /// On a terminal, shows a line that the next one overwrites.
  void show_status(const std::string &line);
  void show_warning(const std::string &warning);

  const bool is_root;
  /// A launcher gives its ranks terminals of its own, wherever its output goes.
  const bool is_terminal;
  Journal &journal;
  std::string unlogged, last_note;
  std::ofstream log;
  std::vector<std::string> all_warnings;
  RepeatedWarnings repeats;
  bool shows_status = false;
  Stopwatch since_status, since_first_step;
  int n_steps_made = 0;
};
} // namespace ranksweep::internal
