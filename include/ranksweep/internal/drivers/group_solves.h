#pragma once

#include <ranksweep/internal/drivers/beams.h>
#include <ranksweep/internal/drivers/patch_keeper.h>
#include <ranksweep/internal/problem/case.h>
#include <ranksweep/internal/rays/traced_flux.h>
#include <ranksweep/internal/sources/timed_sources.h>

namespace ranksweep::internal
{
/// What the caller of a simulation wants beside φ.
struct RunOptions {
  bool keeps_flux = false; ///< ψ of a steady problem.
  bool checks = false;     ///< Warnings if the discretisation does not suit the solution.
  /// If set, these probes, the regions' tallies and the outflows will be reported. A steady solve
  /// converges each against its own size.
  std::optional<std::vector<Position>> probes = std::nullopt;
  Hooks hooks = {};
  bool current = false; ///< What total_current() needs.
  bool traces_probes = false;
  std::vector<View> views = {};
  double tracing_tolerance = usual_tracing_tolerance; ///< Of the probes.
};

/// The linear solves of a run: all groups and their beams, steady or in a time step. They work on
/// the fluxes of a State. Everything is collective.
///
/// A time step is a steady problem with σ_t raised by a multiple of 1/(vΔt), and with the earlier
/// angular fluxes as a source. It may be solved again, with other media or another size, until it
/// is accepted.
class GroupSolves
{
public:
  struct Report {
    bool has_failed = false, is_at_round_off = false;
    int n_iterations = 0;
    double estimated_error = 0.;
    std::vector<Balance> balances; ///< Within each group, with its beams.
  };

  /// The references must outlive this.
  GroupSolves(const DiscreteProblem &problem, const SolverSettings &settings, Observer &observer,
              const RunOptions &options, State &state, Seconds &seconds);

  /// Stores the fluxes as this run stores them, which the first ones and those of a checkpoint
  /// need.
  void arrange_fluxes();

  /// Builds the operators of the next solves. `rate` is TimeStep::now(), or zero. The media and the
  /// exchange must last until release(), or until the next call.
  void build(const std::vector<Medium> &media, const Exchange &exchange, double rate);
  bool is_built_for(const double rate) const { return solver && built_rate == rate; }
  void release() { solver.reset(); }

  /// With k at 1 or above, a steady solve or a time step has no positive solution. Returns k then.
  std::optional<double> find_growth();

  /// Gives the next steady solve or time step a source for each direction: one for each group, or
  /// none.
  void set_angular_sources(std::vector<AngularFlux> sources);

  /// Gives the numbers of a group's φ that are to be converged against their own sizes.
  using Watch = std::function<Vector(int group, const Vector &)>;

  /// Unless `watches_last`, the last group is not watched, as it feeds no other.
  Report solve_steady(const GroupSources &sources, const Watch &watch, bool watches_last);

  /// Begins a time step, or begins it anew.
  void begin(const TimeStep &step);

  /// Solves it, each time from the last solution. A looser tolerance is not for the last solve.
  Report solve_step(const GroupSources &sources, double tolerance);

  /// Makes that solution the earlier one of the next step.
  void accept_step();

  /// For each own cell, the error that the iteration may have left: in φ, and in that of one group.
  Vector noise() const;
  const Vector &noise(const int group) const { return groups[group].noise; }

  const Vector &collided(const int g) const
  {
    return has_uncollided_flux ? groups[g].collided : state.groups[g].scalar_flux;
  }
  /// The moments of that, one field after another.
  const Vector &moments(const int g) const
  {
    return problem.phase_space.order > 0 ? group(g).moments : collided(g);
  }
  /// Those of each group with its uncollided flux, a column each.
  std::vector<Matrix> all_moments() const;
  const Balance &balance_of_beams(const int group) const { return groups[group].of_beams; }
  const Group &group(const int g) const { return solver->group(g); }

  /// All that drove a group in a steady solve, beside its own scattering.
  const Sources &sources_of(const int g) const { return driving[g]; }

  /// The currents of ψ forward and backward along an axis, a column each, group after group. A
  /// steady problem is swept once more for them. Given a face, they are the shares that it would
  /// reflect.
  Matrix half_currents(int axis, std::optional<int> reflecting_face = std::nullopt) const;

  /// Likewise its whole ψ.
  std::shared_ptr<PatchedFlux> steady_patches(const PatchLayout &layout,
                                              const PatchAccuracy &accuracy) const;

  const SweepPlan &sweep_plan() const { return *plan; }
  Index n_beam_rays() const { return length(beams.directions()); }

  const Beams beams;

private:
  /// What is kept of a group during a solve or a step.
  struct Kept {
    Vector noise, guess;
    Vector collided;   ///< Only if there is an uncollided flux.
    Vector start_flux; ///< φ and the beams at the start of the step.
    Matrix start_beams;
    double last = 0.,
           earlier = 0.; ///< The weights of the earlier ψ in its history, once that is made.
    double released = 0.;
    Balance of_beams;    ///< And of the traced point sources.
    Vector angular_mean; ///< Of the angular sources, if there are any.
  };

  int n_stored_fluxes() const;
  AngularFlux &history_of(int g) const;
  std::array<Vector, 2> earlier_fluxes(int g) const;
  void store_patches();
  Transport &load_solution(int g) const;
  void make_guess(int g);
  void make_history(int g);
  void sweep_beams(const GroupSources &sources);
  void trace_point_sources();
  std::vector<GroupTask> make_tasks(const GroupSources &sources);
  Report solve(std::vector<GroupTask> tasks, const Request &request);
  void finish_group(int g);

  const DiscreteProblem &problem;
  const SolverSettings &settings;
  MergedReports observer;
  const RunOptions &options;
  State &state;
  Seconds &seconds;
  const Spectrum speeds;
  /// Whether a step may be solved again. If not, each group gives its ψ as soon as it is solved.
  const bool may_repeat;
  const bool has_uncollided_flux;

  /// For each group, what its angular sources have beside their mean; or none. In a time step that
  /// is not in patches, its history is added to that.
  std::vector<AngularFlux> angular_sources;
  std::vector<AngularFlux> steady_sources; ///< A copy of those, as a solve may expand them.

  std::shared_ptr<const SweepPlan> plan;
  std::optional<PatchKeeper> patches; ///< If ψ is stored in patches.
  std::unique_ptr<MultigroupSolver> solver;
  const Exchange *exchange = nullptr;
  double built_rate = 0.;
  std::vector<Kept> groups;
  std::optional<TimeStep> step; ///< The one under way.
  GroupSources driving; ///< The sources, the first collisions of the beams, and the exchange.
};
} // namespace ranksweep::internal
