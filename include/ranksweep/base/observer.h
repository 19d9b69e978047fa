#pragma once

#include <string>

namespace ranksweep
{
/// One outer iteration, which is one pass over the directions.
struct IterationReport {
  int time_step = 0;           ///< Zero in a steady problem.
  int iteration = 0;           ///< From 1 in each time step.
  double change = 0.;          ///< What the stopping rule measures.
  double estimated_error = 0.; ///< Relative, in the L² norm of the scalar flux.
  int n_samples = 0;           ///< The directions that were swept.
  int rank = 0;                ///< Of a low-rank pass; otherwise zero.
  double oversampling = 0.;    ///< (n_samples - rank) / rank, or zero.
  double seconds = 0.;         ///< The wall time of this iteration.
};

class StepReport;

/// The solver prints nothing. Override what you want to hear of. Every rank is told the same.
class Observer
{
public:
  virtual ~Observer() = default;

  /// After each outer iteration.
  virtual void on_iteration(const IterationReport & /*report*/) {}

  /// After each inner step of a low-rank pass.
  virtual void on_samples(int /*n_samples*/, double /*largest_residual*/) {}

  /// A choice that the solver made.
  virtual void on_note(const std::string & /*note*/) {}

  /// Something that may be a mistake, or may limit the accuracy.
  virtual void on_warning(const std::string & /*warning*/) {}

  /// After each time step. The report is valid during the call.
  virtual void on_step(const StepReport & /*report*/) {}
};
} // namespace ranksweep
