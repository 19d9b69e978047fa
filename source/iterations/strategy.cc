#include <ranksweep/internal/iterations/strategy.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/anisotropy.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
/// On fewer cells, times groups, a diffusion solve takes no time to speak of.
constexpr double least_large_size = 2000.;

bool is_large(const Situation &situation)
{
  const auto n_cells = situation.transport.phase_space.grid.n_global_cells();
  return situation.n_groups * static_cast<double>(n_cells) >= least_large_size;
}

/// The named methods are references, and unless they are told to, do just what their names say.
bool may_take(const Shortcut shortcut, const SolverSettings &settings)
{
  return shortcut == Shortcut::automatic
           ? settings.method == Method::automatic || settings.method == Method::local_low_rank
           : shortcut == Shortcut::on;
}

/// By what factor a rule must have fewer directions, to be worth its inner iterations.
double least_saving(const Situation &situation)
{
  // Production makes those several times as many. Between opposite mirrors few directions miss
  // more of the error, and that pays only where a pass takes its time.
  constexpr double usual_saving = 4., saving_with_production = 32.;
  const Transport &transport = situation.transport;
  const bool lags = transport.phase_space.domain.has_lagging_face();
  if (transport.phase_space.dim == 1 || (lags && !is_large(situation)))
    return HUGE_VAL;
  return situation.has_production ? saving_with_production : usual_saving;
}

/// The coarse directions, if there are to be any. A `thick` medium needs fewer.
std::optional<Discretization> choose_coarse_rule(const SolverSettings &settings,
                                                 const Situation &situation, const bool thick)
{
  if (!may_take(settings.coarse_directions, settings) || settings.iteration != Iteration::gmres ||
      settings.acceleration == Acceleration::none ||
      !(situation.is_coupled || situation.scales.feeds_itself))
    return std::nullopt;

  // Rays show in the azimuth, so that keeps as many angles as the wanted saving allows. Fewer than
  // the least leave too much to the passes.
  constexpr int least_azimuthal = 16, most_polar = 8;
  const PhaseSpace &fine = situation.transport.phase_space;
  const int wanted_saving = fine.dim == 2 ? 8 : 16;
  Discretization rule = regular(situation.rule, fine.dim);
  rule.angular_rule = AngularRule::product; // It integrates the highest order.
  const auto saving = [&] { return fine.n_directions() / count_directions(rule, fine.domain); };
  rule.fold_mirror_directions = true;
  rule.n_polar_angles = std::min(rule.n_polar_angles, most_polar);
  for (bool is_first = true;
       rule.n_azimuthal_angles > least_azimuthal && (is_first || thick || saving() < wanted_saving);
       is_first = false)
    rule.n_azimuthal_angles = std::max(least_azimuthal, 4 * divide_up(rule.n_azimuthal_angles, 8));

  const bool is_asked = settings.coarse_directions == Shortcut::on;
  if (is_asked && saving() <= 1.) {
    rule.n_azimuthal_angles = 4 * divide_up(rule.n_azimuthal_angles, 8);
    rule.n_polar_angles = std::min(rule.n_polar_angles, most_polar / 2);
  }
  if ((is_asked ? saving() <= 1. : saving() < least_saving(situation)) ||
      integrable_order(rule, fine.domain, fine.order) < fine.order)
    return std::nullopt;
  return rule;
}

SketchBudget choose_budget(const SolverSettings &settings, const Situation &situation)
{
  if (settings.method != Method::automatic)
    return {};

  // Few samples serve only where every part of the box is this many mean free paths across.
  // Elsewhere patches store ψ better, and beside coarse directions a vain try would show.
  constexpr double least_thickness = 100.;
  const Transport &transport = situation.transport;
  const bool is_thin =
    transport.phase_space.grid.diameter() < least_thickness * situation.scales.longest_path;
  const bool has_better_way =
    situation.has_patches ||
    (situation.n_stored_fluxes == 0 && choose_coarse_rule(settings, situation, false));
  const bool shares_patches = situation.has_patches && situation.n_groups_of_problem > 1;
  if (situation.is_coupled || shares_patches || transport.phase_space.domain.is_round() ||
      transport.shift > 0. || (is_thin && has_better_way) ||
      settings.stopping_rule == StoppingRule::pointwise_error)
    return SketchBudget::none();
  return {transport, situation.n_stored_fluxes};
}

std::string describe_automatic(const Method method, const SolverSettings &settings,
                               const Situation &situation)
{
  if (method == Method::sketched_low_rank)
    return "sketched low rank, for as long as it pays.";
  if (method == Method::local_low_rank)
    return "local low rank, as the whole angular flux would be large.";
  if (settings.stopping_rule == StoppingRule::pointwise_error)
    return "full rank, as each cell needs its own digits.";
  if (situation.transport.shift > 0. || situation.is_coupled ||
      situation.transport.phase_space.domain.is_round())
    return "full rank, as the angular flux is small or has few directions.";
  return "full rank, as sampling would not pay with this few directions or cells, or in so thin a "
         "medium.";
}

std::string describe_iteration(const Strategy &strategy, const SolverSettings &settings,
                               const Situation &situation)
{
  if (!situation.is_coupled && !situation.scales.feeds_itself)
    return "Where nothing scatters within a group, one pass solves it.";
  const char *iteration = settings.iteration == Iteration::source_iteration ? "source iteration"
                          : situation.is_coupled || strategy.coarse_rule    ? "Anderson's mixing"
                                                                            : "GMRES";
  const char *diffusion = strategy.acceleration == Acceleration::none ? "no acceleration"
                          : strategy.acceleration == Acceleration::fully_consistent
                            ? "fully consistent diffusion"
                            : "interior penalty diffusion";
  return text("Iteration", situation.n_groups > 1 ? " on coupled groups: " : ": ", iteration, ", ",
              diffusion, strategy.angular_multigrid ? ", angular multigrid" : "",
              strategy.single_precision ? ", single precision where it is safe." : ".");
}

std::vector<std::string> describe(const Strategy &strategy, const SolverSettings &settings,
                                  const Situation &situation)
{
  std::vector<std::string> notes;
  if (settings.method == Method::automatic)
    notes.push_back("Automatic method: " +
                    describe_automatic(strategy.method, settings, situation));
  notes.push_back(describe_iteration(strategy, settings, situation));
  if (strategy.coarse_rule)
    notes.push_back(
      text("Most of the work is done with ",
           count_directions(*strategy.coarse_rule, situation.transport.phase_space.domain),
           " directions."));
  else if (settings.coarse_directions == Shortcut::on)
    notes.emplace_back("No coarse directions: they need scattering, Iteration = gmres, an "
                       "acceleration, and a smaller rule that integrates the scattering order.");
  if (settings.single_precision == Shortcut::on && !strategy.single_precision)
    notes.emplace_back(
      "No single precision: it needs Iteration = gmres, an acceleration, passes "
      "over all directions, isotropic scattering, a degree of 1 or 2, and more than a radius.");
  return notes;
}
} // namespace

Strategy::Strategy(const SolverSettings &settings, const Situation &situation)
  : budget(choose_budget(settings, situation))
{
  method = settings.method != Method::automatic ? settings.method
           : budget.is_worth_a_try()            ? Method::sketched_low_rank
           : situation.has_patches              ? Method::local_low_rank
                                                : Method::full_rank;
  const bool samples = method == Method::low_rank || method == Method::sketched_low_rank;
  coarse_rule = choose_coarse_rule(settings, situation, /*thick=*/samples);

  // The diffusion problem of coupled groups needs a matrix on φ alone.
  acceleration = situation.is_coupled && settings.acceleration != Acceleration::none
                   ? Acceleration::interior_penalty
                   : settings.acceleration;

  // The paper's iteration gets none of the rest. Its corrections are solved far below its
  // contraction factor, so that its counts are those of exact solves.
  constexpr double paper_accuracy = 1e-5;
  const bool is_plain = settings.iteration == Iteration::source_iteration;
  const bool is_refined = !is_plain && acceleration != Acceleration::none;
  loosest_accuracy = is_plain && !situation.is_coupled ? paper_accuracy : 1.;
  const PhaseSpace &phase_space = situation.transport.phase_space;
  cavities = is_refined;

  // With many groups, work on all moments would take most of the time and the memory.
  const bool needs_few_moments =
    situation.is_coupled && is_large(situation) && situation.peaked_order <= 1;
  slow_order = needs_few_moments ? std::min(phase_space.order, 1) : phase_space.order;
  angular_multigrid = is_refined && slow_order > 1 && situation.peaked_order > 0;

  // A cycle does nothing about production, which may keep particles going almost for ever.
  n_cycles = is_refined && !situation.has_production && is_large(situation)
               ? balanced_cycles(phase_space.n_directions())
               : 0;

  // To bound its error costs coupled groups a diffusion solve, which few directions do not repay.
  const bool pays =
    !situation.is_coupled || coarse_rule || settings.single_precision == Shortcut::on;
  const bool has_exact_passes = !samples || coarse_rule || settings.method == Method::automatic;
  single_precision = may_take(settings.single_precision, settings) && pays && is_refined &&
                     has_exact_passes && situation.transport.allows_single_precision();
  notes = describe(*this, settings, situation);
}

int balanced_cycles(const double n_sweeps)
{
  // A correction gets a cycle for so many sweeps of its pass, and then costs about a quarter as
  // much. With the most cycles it is as good as a solve.
  constexpr double sweeps_per_cycle = 100., max_cycles = 6.;
  return static_cast<int>(std::clamp(std::round(n_sweeps / sweeps_per_cycle), 1., max_cycles));
}

bool stores_patches(const PhaseSpace &phase_space, const SolverSettings &settings,
                    const int n_groups, const int n_stored_fluxes)
{
  if (settings.method != Method::automatic)
    return settings.method == Method::local_low_rank;
  if (settings.stopping_rule == StoppingRule::pointwise_error)
    return false;

  // A smaller ψ is little beside the rest of the program. With fewer columns than the least, a
  // patch's spatial factor alone takes a good part of the room; with fewer directions, the other
  // fields of the groups outweigh ψ.
  constexpr double least_bytes = 256e6;
  constexpr int least_directions = 8;
  const int least_columns = 8 * (phase_space.dim + 1), n = phase_space.directions_per_octant();
  const double bytes = 8. * n_stored_fluxes * phase_space.n_directions() *
                       static_cast<double>(phase_space.space.n_global_dofs());
  return bytes >= least_bytes && n >= least_directions && n * n_groups >= least_columns;
}

double truncation_tolerance(const SolverSettings &settings)
{
  // With the paper's rule it is the paper's ratio of the two tolerances.
  const double share = settings.stopping_rule == StoppingRule::absolute_change ? 0.01 : 0.3;
  return settings.low_rank.truncation_tolerance.value_or(share *
                                                         std::min(settings.tolerance, 1e-2));
}

double patch_tolerance(const SolverSettings &settings, const int n_steps)
{
  // In a void, so many steps leave an error of about three times the tolerance in φ.
  constexpr double usual_steps = 100.;
  return settings.low_rank.truncation_tolerance.value_or(std::min(settings.tolerance, 1e-2) /
                                                         std::max(1., n_steps / usual_steps));
}
} // namespace ranksweep::internal
