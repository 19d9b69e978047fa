#pragma once

#include <ranksweep/base/observer.h>
#include <ranksweep/internal/low_rank/inner_tolerances.h>
#include <ranksweep/internal/passes/cost_model.h>
#include <ranksweep/low_rank/factors.h>
#include <ranksweep/low_rank/sampling_rule.h>

namespace ranksweep::internal
{
/// What the transport steps of a run have done, and what one time step hands to the next.
struct PassRecord {
  int rank() const { return method == Method::full_rank ? 0 : length(singular_values); }

  Method method = Method::automatic; ///< The one in use; `automatic` until it has chosen.
  std::vector<int> samples;          ///< Of the last low-rank pass with the problem's sources.
  Vector singular_values;            ///< Those kept by the last truncation.
  double max_oversampling = 0.;
  int n_full_factorizations = 0;
  int n_orthogonality_failures = 0;

  int n_coarse_directions = 0; ///< Of the corrections of the last solve, if they had directions.
  /// In a steady solve, the relative L² distance of φ from what those directions alone give.
  std::optional<double> coarse_difference = std::nullopt;
};

/// One pass over all directions, by one of the methods. It serves one steady problem or one
/// time step. Everything is collective.
class TransportPass
{
public:
  struct Counts {
    int n_samples, rank;

    double oversampling() const { return rank == 0 ? 0. : (n_samples - rank) / (1. * rank); }
  };

  virtual ~TransportPass() = default;

  /// Solves with the transport's present right-hand side, and fills the boundary's exit records.
  /// `scalar_flux` holds the iterate, and receives the mean of ψ; any higher moments follow it.
  virtual Counts apply(const InnerTolerances &tolerances, Eigen::Ref<Vector> scalar_flux) = 0;

  /// Whether the next pass will ignore the tolerances.
  virtual bool is_exact() const = 0;

  /// Multiplies what it holds of the last pass, whose right-hand side has been multiplied too.
  virtual void scale(double /*factor*/) {}

  /// Completes the record after the last pass, and writes its ψ to `flux` unless that is null.
  /// `flux` may be the transport's history. The mean of ψ is made to be `scalar_flux`, which is the
  /// result of that pass plus `offset`; an empty offset is zero.
  virtual void finish(AngularFlux *flux, const Vector &scalar_flux, const Vector &offset) = 0;
};

/// All that a pass works with. The references must outlive it.
struct PassContext {
  Transport &transport;
  LowRankSettings settings; ///< With this solve's seed.
  TruncationRule truncation_rule;
  PassRecord &record;
  Observer &observer;
};

/// What a history that is not the transport's adds to each pass with the problem's sources.
struct SweptHistory {
  Vector moments;
  std::vector<Matrix> exits; ///< See Boundary::all_exits().
};

/// Any history must last until the last pass.
std::unique_ptr<TransportPass> make_full_rank_pass(Transport &transport,
                                                   const SweptHistory *history = nullptr);

std::unique_ptr<TransportPass> make_galerkin_pass(const PassContext &context,
                                                  const SamplingRule &rule);

/// The pass turns to plain sweeps for good once a pass would exceed the budget.
std::unique_ptr<TransportPass> make_sketched_pass(const PassContext &context,
                                                  const SketchBudget &budget);

/// The samples that a low-rank pass over the given directions begins with: the first of the
/// `earlier` ones among them. Leaving some out lets their number fall again.
std::vector<int> warm_start(const std::vector<int> &earlier, const std::vector<int> &directions);
} // namespace ranksweep::internal
