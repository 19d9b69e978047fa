#pragma once

#include <ranksweep/internal/groups/balance.h>
#include <ranksweep/internal/groups/block.h>
#include <ranksweep/internal/iterations/equation.h>
#include <ranksweep/internal/iterations/pass_log.h>

namespace ranksweep::internal
{
/// What a solve is to do, beside the tasks of its groups.
struct Request {
  double tolerance;
  int time_step = 0; ///< For the reports and the random samples.

  /// If not zero, the share of the content that the solve may gain or lose by its error.
  double allowed_drift = 0.;

  /// If any is set, this is an eigenvalue problem, and production gives birth in these groups.
  std::vector<bool> birth_groups = {};

  /// The solve only serves another. It is made at full rank and with the default iteration.
  bool is_auxiliary = false;
};

/// The equation of one solve of a block, which may be a single group. A pass sweeps the groups from
/// fast to slow, each with the newest fluxes of the faster ones and the old fluxes of the rest.
class BlockEquation : public Equation
{
public:
  /// It begins the groups' solves. The references must outlive it. For `fissile_cells`, see the
  /// weights of Production.
  BlockEquation(Block &block, const std::vector<GroupTask> &tasks, const Request &request,
                PassLog &log, Vector fissile_cells);

  /// The tasks' guesses, or what diffusion gives, or any iterate that will do.
  Vector first_guess();

  Vector pass(const Vector &x, const Vector &allowed_errors) override;
  Vector linear_pass(const Vector &x, const Vector &allowed_errors) override;
  Vector pass_after(Vector &&swept, const Vector &step, const Vector &x,
                    const Vector &allowed_errors) override;
  bool add_rough_pass(Vector &swept, const Vector &step) override;
  Vector correct(Vector change, double accuracy) override;
  bool fall_back() override;
  Corrections corrections() const override;
  Passes last_pass() const override { return last_kind; }
  double known_gap() const override;
  std::optional<Vector> surer_update(const Vector &x, const Vector &swept) override;
  double imbalance(const Vector &swept) override { return balance(swept).imbalance(); }
  Vector expected_sizes(const Vector &guess) override;

  /// That of the whole block in its last pass, which gave `swept`.
  Balance balance(const Vector &swept) const;

  /// About how often a particle of a flux collides, by the size of its diffusion correction.
  double count_collisions(const Vector &x);

  /// Whether the two largest k are too close to tell their modes apart. Then the tolerance bounds
  /// the error of k, but not that of φ.
  bool has_twin_modes() const;

  Block &block;
  const std::vector<GroupTask> &tasks;
  const Request &request;
  Production production;

private:
  Vector sweep_groups(const Vector &x, bool has_sources, const Vector &allowed_errors);
  bool passes_are_exact() const;
  InnerTolerances inner_tolerances(int i, double allowed_error);
  Vector single_precision_sizes(const Vector &x, const Vector &allowed_errors);
  void fit_diffusion(const Vector &x, const Vector &swept);
  double second_mode_response() const;

  const SolverSettings &settings;
  Seconds &seconds;
  PassLog &log;
  CoarseDirections *coarse; ///< Null if there are none, or they have failed to serve.
  double gap;               ///< Of the diffusion correction.
  Vector last_allowed_errors;
  Passes last_kind = Passes::exact;
  bool has_fitted = false;
};
} // namespace ranksweep::internal
