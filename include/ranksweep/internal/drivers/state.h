#pragma once

#include <ranksweep/internal/groups/balance.h>
#include <ranksweep/internal/low_rank/angular_flux.h>
#include <ranksweep/internal/low_rank/patched_flux.h>
#include <ranksweep/internal/passes/transport_pass.h>
#include <ranksweep/internal/tallies/tallies.h>

#include <map>

namespace ranksweep::internal
{
/// The particles that come and go in one group in unit time.
struct GroupBalance {
  /// The balance in which what scatters in counts as a source, and what scatters out as absorbed.
  Balance with_transfers() const
  {
    Balance result = balance;
    result.source += scattered_in;
    result.absorption += scattered_out;
    return result;
  }

  Balance balance;
  double scattered_in = 0., scattered_out = 0.; ///< From and to the other groups.
};

/// Where the time steps stand.
struct Clock {
  double time = 0.;
  double step_size = 0.;     ///< Of the last step.
  double wanted_size = 0.;   ///< Of the next adaptive step.
  int n_smooth_steps = 1000; ///< Since a source last switched.
  int n_rejected_steps = 0;
  std::array<double, 2> largest_norms = {}; ///< So far, of φ and of the material energy.
};

/// A quantity at the last step and at the one before.
template <typename Value>
struct Stepped {
  void advance(Value next) { previous = std::exchange(now, std::move(next)); }

  Value now = {}, previous = {};
};

/// The matter of a thermal problem. The vectors are fields.
struct MatterState {
  /// The relative error of the balance of energy since t = 0.
  double energy_imbalance() const;

  /// The highest temperature of the matter or the radiation since then.
  double hottest() const { return std::max(range[1], radiation_range[1]); }

  Stepped<Vector> energy;
  Vector temperature;
  Vector absorption, scattering; ///< Their means over the groups, with φ as the weight.
  Vector absorption_rates;       ///< No field, but ∫ Σ σ_a φ for each zone.
  double initial_energy = 0., material_energy = 0., radiation_energy = 0.; ///< In the whole box.
  Stepped<double> gained, lost; ///< From sources and inflow, and by outflow, since t = 0.
  std::array<double, 2> range = {HUGE_VAL, 0.},
                        radiation_range = range; ///< Of the temperatures since then.
};

/// What is known of the solves so far, apart from the fields.
struct Statistics {
  int step = 0; ///< The time steps made.
  Clock clock;
  bool converged = true; ///< In every step.
  int n_iterations = 0;  ///< Of the last step: the most passes that any group took.
  long total_iterations = 0;
  long n_sweeps = 0;
  double estimated_error = 0.;
  Balance balance;                          ///< Of all groups together.
  std::vector<GroupBalance> group_balances; ///< Only if the problem has materials.
  PassRecord record;                        ///< Of all groups together.
  PatchStatistics patches;                  ///< Of the last ψ of local low rank.
  double largest_compression = 0.;          ///< Of any such ψ so far.
  std::optional<double> k_effective;        ///< Of an eigenvalue problem.

  int rank() const
  {
    return record.method == Method::local_low_rank ? patches.largest_rank : record.rank();
  }

  /// The outflows that are reported for a group: its own if those are known, or else those of all.
  const std::array<double, 6> &outflow(const int group) const
  {
    return (group_balances.empty() ? balance : group_balances[group].balance).outflow;
  }
};

/// The fields of one energy group.
struct GroupState {
  /// The part of φ that the beams and the traced point sources carry.
  Vector uncollided() const
  {
    return points.cols() > 0 ? Vector(beams.rowwise().sum() + points.col(0))
                             : Vector(beams.rowwise().sum());
  }

  /// The rest, now and one step earlier. It is the mean of ψ.
  Vector collided() const { return scalar_flux - uncollided(); }
  Vector previous_collided() const { return previous_scalar_flux - previous_beams.rowwise().sum(); }

  Vector scalar_flux;          ///< Before a steady solve, the first guess.
  Vector previous_scalar_flux; ///< One step earlier.
  AngularFlux flux; ///< ψ, unless the state has patches. Of a steady problem only if asked for.
  AngularFlux previous_flux; ///< One step earlier, for BDF2.
  PassRecord record;
  Matrix beams, previous_beams; ///< The uncollided flux of each ray of each beam, a column each.
  Matrix points;  ///< The moments of that of the point sources, a column each, if they are traced.
  Matrix current; ///< Of ψ in a steady problem, if it was asked for; a column an axis.
};

/// What a named tally has counted.
struct TallyValue {
  Vector by_group() const { return forward - backward; }
  double value() const { return by_group().sum(); }

  /// What an error is held against. A net current that symmetry makes zero has no size of its own,
  /// so it gets a little of its parts'.
  double size() const
  {
    constexpr double least_share = 1e-6;
    return std::max(std::abs(value()), least_share * (forward.lpNorm<1>() + backward.lpNorm<1>()));
  }

  Vector forward, backward; ///< For each group. A volume has only the first.
  /// The part of the value that has met neither ψ nor the beams: what enters the box through its
  /// plane, and what comes straight from traced point sources.
  double direct = 0.;
  /// For each own cell that a side of a plane lies in, what the two sides count there.
  std::map<int, std::array<std::optional<double>, 2>> profile = {};
};

/// All that a run needs to go on.
struct State {
  /// Gives it the groups of a problem, whose φ is a field times the initial spectrum.
  void start(const DiscreteProblem &problem, Method method, const Vector &flux, Index n_beam_rays);

  GroupFluxes group_fluxes() const;

  /// The numbers that are reported, given the run's probes. Collective.
  Tallies tallies(const DiscreteProblem &problem, const std::vector<Position> &points) const;

  /// Brings `scalar_flux` and the record of the statistics up to date with the groups.
  void sum_groups();

  /// ψ · weights, however ψ is stored. The weights have a row a direction. In the result, the
  /// columns of one group follow those of another.
  Matrix flux_times(const Matrix &weights) const;

  /// The given directions of a group's ψ, a column each.
  Matrix flux_columns(int group, const std::vector<int> &directions) const;

  /// Stores ψ whole, if it is in patches.
  void expand_patches();

  Statistics statistics;
  std::vector<GroupState> groups;
  std::shared_ptr<PatchedFlux> patches, previous_patches; ///< ψ of local low rank, or null.
  /// That of the last ψ in patches in a time step, if it was asked for. In a thick medium it is too
  /// small beside φ for the patches to keep its digits.
  Matrix current;
  Vector scalar_flux;            ///< The sum over the groups.
  Matrix probes;                 ///< A row a group. None unless rays have a part in them.
  std::vector<Matrix> radiances; ///< For each view, a row a group and a column a direction.
  std::vector<TallyValue> tally_values;
  std::optional<MatterState> matter;
  Matrix rates; ///< The time derivatives of φ and of any material energy, for the error of a step.
};

/// The number of particles: the integral of φ over its speed, summed over the groups. Collective.
double content_of(const DiscreteProblem &problem, const State &state);

/// The temperatures of the matter and of the radiation at some points of a thermal problem.
/// Collective.
std::array<std::vector<double>, 2> temperatures_at(const DiscreteProblem &problem,
                                                   const State &state,
                                                   const std::vector<Position> &points);

/// Fills in the balances of the statistics. `within_groups` are those that the within-group solves
/// gave, in which all that enters a group is a source and all that leaves it is absorbed.
/// Collective.
void balance_groups(const DiscreteProblem &problem, const GroupSources &sources,
                    const std::vector<Balance> &within_groups, State &state);
} // namespace ranksweep::internal
