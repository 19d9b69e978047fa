#pragma once

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/low_rank/basis.h>
#include <ranksweep/internal/low_rank/inner_tolerances.h>
#include <ranksweep/internal/low_rank/projected_operators.h>
#include <ranksweep/low_rank/sampling_rule.h>

namespace ranksweep::internal
{
/// The inner loop of Guo and Peng: ψ_j ≈ X c_j, where X spans the sweeps of sampled directions and
/// the other c_j solve Galerkin systems. It solves equation (2.7) of the paper, which is the first
/// step of each iteration of Algorithm 3.1. All numbers cited here are the paper's.
///
/// Everything is collective over the MPI processes.
class GalerkinSolver
{
public:
  /// `rule` replaces the sampling of the settings, unless it is empty.
  GalerkinSolver(TransportOperator &transport, const LowRankSettings &settings, SamplingRule rule,
                 const Communicator &communicator);

  /// Begins a pass, with an empty basis.
  void clear();

  /// Solves for the given directions, and returns their part of the scalar flux. The basis of
  /// earlier calls is extended. Sampling begins with `first_samples`, or else at random.
  Vector solve(const std::vector<int> &directions, const std::vector<int> &first_samples,
               const InnerTolerances &tolerances, Vector old_flux);

  const Basis &basis() const { return spatial_basis; }
  const std::vector<int> &sampled() const { return sampled_directions; }

  /// The matrix C of equation (3.6). A column a direction; zero for those that are not solved yet.
  const Matrix &coefficients() const { return all_coefficients; }

  /// Called in each inner step with the largest residual of its candidates.
  std::function<void(double)> on_step;

private:
  void sample(const std::vector<int> &directions);

  /// After the basis has grown. Its first `n_kept` columns are as they were.
  void update_projections(Index n_kept);

  std::vector<int> choose_candidates();
  std::vector<int> ask_rule(SamplingState &state);

  double mean_residual(const std::vector<int> &directions, const std::vector<int> &known,
                       const Vector &residuals) const;

  /// The directions to sample although the candidates have passed. Mostly there are none.
  std::vector<int> overlooked(const std::vector<int> &directions, const Vector &candidate_residuals,
                              const InnerTolerances &tolerances);

  /// Sets the coefficients of the directions, and if asked returns the norms of their residuals.
  Vector solve_projected(const std::vector<int> &directions, bool with_residuals);
  Matrix solve_dense(const std::vector<int> &directions, Matrix right_hand_sides) const;
  Vector residual_norms(const std::vector<int> &directions, const Matrix &reduced,
                        const Matrix &sources) const;
  Matrix sources_of(const std::vector<int> &directions);
  Vector scalar_flux(const std::vector<int> &directions) const;

  TransportOperator &transport;
  const LowRankSettings settings;
  const SamplingRule rule;
  const Communicator communicator;
  const Index n_rows;
  std::mt19937_64 random;

  Basis spatial_basis;
  ProjectedOperators operators;
  Matrix all_coefficients;
  std::vector<int> sampled_directions, unsampled;

  /// If all directions have one source: that source, and its projection.
  Matrix common_source;
  Vector projected_source;
};
} // namespace ranksweep::internal
