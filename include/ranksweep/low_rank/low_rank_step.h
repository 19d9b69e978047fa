#pragma once

#include <ranksweep/low_rank/factors.h>
#include <ranksweep/low_rank/sampling_rule.h>
#include <ranksweep/low_rank/transport_operator.h>

#include <deal.II/lac/vector.h>

#include <mpi.h>

#include <memory>

namespace ranksweep
{
/// The low-rank source iteration step of Guo and Peng, on a DiscreteTransport or on a transport
/// code of your own.
///
/// It works on deal.II's threads, and so limits OpenBLAS to one.
class LowRankStep
{
public:
  /// @param transport Must outlive the step.
  /// @param settings Tolerances left empty are the paper's: 1e-7, 1e-7 and 1e-8.
  /// @param rule Replaces `settings.sampling`, unless it is empty.
  /// @param communicator Holds the ranks over which the rows of the vectors are distributed. By
  /// default it is the operator's row_communicator().
  /// @param truncation Replaces `settings.truncation_tolerance`, unless it is empty.
  /// @throws InputError if a setting is out of range.
  explicit LowRankStep(TransportOperator &transport, const LowRankSettings &settings = {},
                       const SamplingRule &rule = {}, MPI_Comm communicator = MPI_COMM_NULL,
                       const TruncationRule &truncation = {});
  ~LowRankStep();

  /// Solves for all directions with the operator's present sources, sweeping only some of them.
  /// @param scalar_flux Holds the last iterate, and receives Σ_j w_j ψ_j. As in the paper, that
  /// sum is taken before ψ is truncated, so the truncation does not disturb the iteration.
  void solve(TransportOperator::Output scalar_flux);

  /// The directions that the last solve swept.
  int n_sampled() const;

  /// The rank of the last solution, after truncation.
  int rank() const;

  /// Writes ψ_j of the last solution, after truncation.
  void angular_flux(int direction, TransportOperator::Output psi) const;

  /// All of that ψ. The spatial vectors hold this rank's rows.
  LowRankFactors<dealii::Vector<double>> factors() const;

private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation;
};
} // namespace ranksweep
