#include <ranksweep/internal/groups/small_fluxes.h>

#include <ranksweep/internal/groups/local_sizes.h>
#include <ranksweep/internal/groups/watched_numbers.h>

namespace ranksweep::internal
{
namespace
{
/// The errors of the cells are added up as if none cancelled, which overrates those of the watched
/// numbers. So no round is begun below this many times the tolerance, unless the error is above the
/// second number, where it may hide that a number is all noise.
constexpr double slack = 100., largest_idle_error = 0.01;

/// A lower tolerance costs less, so it is tried first, and aims at this share of that bound.
/// Round-off in the large fluxes may prevent an update below the second number.
constexpr double aimed_share = 0.1, least_update = 1e-11;

/// GMRES ends with a free step, which leaves about this share of the error. It is held to a bound
/// that is as much lower, and so gives better numbers for the same passes.
constexpr double share_after_gmres = 0.3;

/// A low-rank pass spreads its error over all cells. It stays at about this share of the tolerance.
constexpr double low_rank_share = 0.1;

/// A pass repeats a flux to about this share of itself.
constexpr double round_off = 1e-13;

/// Where round-off is larger, the threshold may rise by this factor before the rounds fail.
constexpr double largest_rise = 1000.;

/// Particles that come far collide more often than most, and each collision adds the change to
/// their error. This margin allows for 30 times the usual number.
constexpr double margin = 0.03;

/// A round gains at most these digits, which leaves room for the round-off of thick media.
constexpr double largest_gain = 1e-8;

/// The equation e = T e + change of the error of an iterate.
class ErrorEquation : public Equation
{
public:
  ErrorEquation(Equation &parent, const Vector &change)
    : Equation(parent.layout), parent(parent), change(change)
  {
  }

  Vector pass(const Vector &e, const Vector &allowed_errors) override
  {
    return parent.linear_pass(e, allowed_errors) + change;
  }
  Vector linear_pass(const Vector &e, const Vector &allowed_errors) override
  {
    return parent.linear_pass(e, allowed_errors);
  }
  Vector correct(Vector own_change, const double accuracy) override
  {
    return parent.correct(std::move(own_change), accuracy);
  }
  std::optional<Vector> surer_update(const Vector &e, const Vector &swept) override
  {
    return parent.surer_update(e, swept);
  }
  bool fall_back() override { return parent.fall_back(); }
  Corrections corrections() const override { return parent.corrections(); }
  double known_gap() const override { return parent.known_gap(); }

private:
  Equation &parent;
  const Vector &change;
};

class Rounds
{
public:
  Rounds(BlockEquation &equation, const SolverSettings &settings, PassLog &log)
    : equation(equation), layout(equation.layout), settings(settings), log(log),
      places(equation.block.groups[0].transport)
  {
  }

  /// False if they have not reached the tolerance.
  bool converge(IterationResult &result);

  /// The absolute error that is left in any cell of each group, beside the relative one.
  Matrix noise() const
  {
    return levels.transpose().replicate(equation.block.coupling.space.grid.n_cells(), 1);
  }

private:
  Vector largest_sizes(const Vector &x) const;
  Vector open_change(const Vector &x, const Vector &swept, double threshold) const;
  double relative_error(const Vector &swept) const;
  Vector solve_for_error(const Vector &change, Vector update, double &gain);

  BlockEquation &equation;
  const Layout &layout;
  const SolverSettings &settings;
  PassLog &log;
  const LocalSizes places;
  Vector levels;
};

Vector Rounds::largest_sizes(const Vector &x) const
{
  Vector largest(layout.n_groups);
  for (int i = 0; i < layout.n_groups; ++i)
    largest[i] = largest_entry(layout.communicator, places.sizes(layout.part(x, i)));
  return largest;
}

/// The change of the places where it is above the share `threshold` of the flux, and feeds a pass.
Vector Rounds::open_change(const Vector &x, const Vector &swept, const double threshold) const
{
  const Block &block = equation.block;
  Vector change = evaluated(swept - x);
  for (int i = 0; i < layout.n_groups; ++i) {
    Vector bounds = (threshold * places.sizes(layout.part(swept, i))).cwiseMax(negligible_flux);
    for (int cell = 0; cell < block.coupling.space.grid.n_cells(); ++cell)
      if (!block.coupling.is_coupled() &&
          block.groups[i].transport.medium.scattering.mean(cell) == 0.)
        bounds[cell] = HUGE_VAL;
    places.drop(layout.part(change, i), bounds);
  }
  return change;
}

double Rounds::relative_error(const Vector &swept) const
{
  const double of_any_flux = levels.maxCoeff() / negligible_flux;
  if (settings.stopping_rule == StoppingRule::pointwise_error)
    return of_any_flux;
  return std::min(of_any_flux, WatchedNumbers(equation, swept).largest_error(noise()));
}

/// `gain` is the relative error to solve to, and becomes the one that was reached.
Vector Rounds::solve_for_error(const Vector &change, Vector update, double &gain)
{
  SolverSettings own;
  own.tolerance = gain;
  own.max_iterations = settings.max_iterations - 1; // One is left for the true pass.
  ErrorEquation of_error(equation, change);
  IterationResult result = iterate(of_error, own, log, std::move(update));
  gain = std::max(result.estimated_error, round_off);
  return result.iterate + result.update;
}

bool Rounds::converge(IterationResult &result)
{
  Vector &x = result.iterate, &swept = result.swept;
  const Vector none_allowed = Vector::Zero(layout.n_groups);
  const double tolerance = settings.tolerance, gap = equation.known_gap();
  const double n_collisions = equation.count_collisions(swept) / gap;
  double threshold = std::max(round_off, margin * tolerance / n_collisions);
  const double largest_threshold = largest_rise * threshold;
  double last_level = HUGE_VAL;

  while (true) {
    swept = equation.pass(x, none_allowed);
    Vector change = open_change(x, swept, threshold);

    // All that follows is linear, so it is scaled to where no square underflows.
    const double scale = largest_sizes(change).maxCoeff();
    if (scale > 0.)
      change /= scale;
    Vector update = scale > 0. ? equation.correct(change, 0.1 * gap) : change;
    result.update = scale * update;
    levels = layout.raise_faint(scale / gap * largest_sizes(update));
    const double error = relative_error(swept);
    log.report(std::min(1., error), std::min(1., error));
    if (error <= tolerance)
      return true;

    // Where large terms cancel, round-off is above the threshold and the level stalls.
    if (levels.maxCoeff() > 0.5 * last_level)
      threshold *= 10.;
    last_level = levels.maxCoeff();
    if (settings.max_iterations - log.n_passes() <= 1 || threshold > largest_threshold)
      return false;

    double gain = std::clamp(0.1 * tolerance / error, largest_gain, 0.1);
    x += scale * solve_for_error(change, std::move(update), gain);

    // What is below the new error is noise. Without it, the next change there has its true size.
    for (int i = 0; i < layout.n_groups; ++i)
      places.drop(layout.part(x, i),
                  Vector::Constant(places.count(), std::min(gain, 0.01) * levels[i]));
  }
}

/// For each own cell and group, the error that an iteration with these settings may have left.
Matrix estimate_noise(const BlockEquation &equation, const SolverSettings &settings,
                      const IterationResult &result)
{
  const Layout &layout = equation.layout;
  const Space &space = equation.block.coupling.space;
  Matrix noise(space.grid.n_cells(), layout.n_groups);
  for (int i = 0; i < layout.n_groups; ++i)
    noise.col(i) = result.error_over_update * space.cell_sizes(layout.flux(result.update, i));
  if (equation.last_pass() == Passes::exact)
    return noise;

  const double share = settings.stopping_rule == StoppingRule::absolute_change
                         ? truncation_tolerance(settings)
                         : low_rank_share * settings.tolerance;
  return noise.rowwise() +
         share / std::sqrt(space.grid.total_volume()) * layout.sizes(result.swept).transpose();
}

/// Lowers the error of a result by the factor `gain`, if the iteration can do that without
/// stalling. Returns the new noise. If it cannot, the iterate stays, and a pass is left for
/// it.
std::optional<Matrix> tighten(BlockEquation &equation, SolverSettings settings, PassLog &log,
                              IterationResult &result, const double gain)
{
  const double of_passes =
    equation.last_pass() == Passes::exact ? 0. : low_rank_share * settings.tolerance;
  settings.tolerance = gain * std::max(result.estimated_error, of_passes);
  settings.max_iterations =
    std::min(settings.max_iterations - 1, log.n_passes() + std::max(log.n_passes(), n_usual_steps));
  if (!(settings.tolerance >= least_update * result.error_over_update) ||
      equation.last_pass() == Passes::fixed || log.n_passes() >= settings.max_iterations)
    return std::nullopt;
  IterationResult better = iterate_further(equation, settings, log, result);
  if (better.verdict == Verdict::failed)
    return std::nullopt;
  better.verdict = result.verdict;
  result = std::move(better);
  return estimate_noise(equation, settings, result);
}
} // namespace

Matrix converge_small_fluxes(BlockEquation &equation, const SolverSettings &settings, PassLog &log,
                             IterationResult &result)
{
  Matrix noise = estimate_noise(equation, settings, result);
  const bool is_pointwise = settings.stopping_rule == StoppingRule::pointwise_error,
             has_no_error = equation.corrections() == Corrections::needless &&
                            equation.last_pass() == Passes::exact;
  if (result.verdict == Verdict::failed || has_no_error ||
      settings.stopping_rule == StoppingRule::absolute_change)
    return noise;

  if (!is_pointwise) {
    const auto watched_error = [&] {
      return WatchedNumbers(equation, result.swept).largest_error(noise);
    };
    const double idle_error = std::min(slack * settings.tolerance, largest_idle_error);
    double error = watched_error();
    if (error >
        (equation.corrections() == Corrections::linear ? share_after_gmres : 1.) * idle_error) {
      const int n_passes = log.n_passes();
      if (auto less = tighten(equation, settings, log, result, aimed_share * idle_error / error)) {
        noise = *std::move(less);
        error = watched_error();
      } else if (log.n_passes() > n_passes) {
        error = HUGE_VAL; // The last pass is not that of the iterate.
      }
    }
    if (error <= idle_error)
      return noise;
  }

  bool has_converged = false;
  if (log.n_passes() < settings.max_iterations) {
    for (Group &group : equation.block.groups)
      group.use_exact_passes();
    Rounds rounds(equation, settings, log);
    has_converged = rounds.converge(result);
    noise = rounds.noise();
  }
  // Otherwise the noise tells which numbers are lost.
  if (is_pointwise && !has_converged)
    result.verdict = Verdict::failed;
  return noise;
}
} // namespace ranksweep::internal
