#pragma once

#include <ranksweep/internal/drivers/simulation.h>
#include <ranksweep/internal/output/files.h>
#include <ranksweep/internal/problem/case.h>

namespace ranksweep::internal
{
/// Rows of numbers. A missing value is NaN.
using Rows = std::vector<std::vector<double>>;

/// What a run has written down on its way.
struct Journal {
  void add_iteration(const IterationReport &report);

  /// Collective.
  void add_step(const DiscreteProblem &problem, const State &state);

  /// The largest number of particles in any step, or zero.
  double largest_content() const;

  /// Changes the probes and the tallies. Earlier rows keep the values of those that stay.
  void set_columns(const std::vector<Position> &points, const std::vector<Tally> &tallies);

  /// Writes iterations.csv and, if there are time steps, steps.csv.
  void write(const Path &folder) const;

  /// The same, unless the steps are hardly more than when it last wrote them.
  void write_on_the_way(const Path &folder);

  /// The time at the end of a step.
  double time_of(const int step) const { return step == 0 ? 0. : steps.at(step - 1).at(1); }

  bool is_thermal = false; ///< Then the steps have more columns.
  Rows iterations, steps;
  /// Each number of a tally follows the probes as one more, at a place that stands for its
  /// definition. So a checkpoint holds it as it holds those.
  std::vector<Position> probes;
  std::vector<std::string> tally_columns; ///< The names of those.
  std::vector<int> frames;                ///< The steps that have been written on the way.
  int n_written_steps = 0;                ///< By write_on_the_way().
};

/// Writes line-N.csv for each line. `full_rank_flux` may be null. Collective.
void write_lines(const DiscreteProblem &problem, const std::vector<Line> &lines, const State &state,
                 const Vector *full_rank_flux, const Path &folder);

/// Writes tally-N.csv, the profile of each tally that has a plane. Collective.
void write_profiles(const DiscreteProblem &problem, const State &state, const Path &folder);

/// Writes directions.csv, unless the rule is the product rule. Collective.
void write_directions(const DiscreteProblem &problem, const Path &folder);

/// Writes pin-powers.csv, if the problem has any. Collective.
void write_pin_powers(const DiscreteProblem &problem, const State &state, const Path &folder);
} // namespace ranksweep::internal
