#include <ranksweep/internal/iterations/convergence.h>

namespace ranksweep::internal
{
namespace
{
/// The trust grows with the square of the steps, and is full after so many.
constexpr double n_trusted_steps = 5.;

/// In a thick medium, little flows out compared with what is there, so a small error may still
/// upset the balance. The imbalance may be this many times the tolerance.
constexpr double imbalance_factor = 30.;

/// A low-rank pass counts only if its allowed errors overrated φ by at most this factor.
constexpr double max_overrating = 2.;

/// An iteration has stalled after so many passes with no gain, and diverges after this growth.
constexpr int max_vain_passes = 5;
constexpr double max_growth = 1e12;

/// A pass that changes φ by less than this changes only its last digits.
constexpr double exact_noise = 1e-13, low_rank_noise = 1e-12;

/// An iteration that stalls there is accepted within this factor of its bounds, if it is as
/// accurate as the manual promises for the default tolerance.
constexpr double max_round_off_excess = 1e5, promised_error = 3e-6, promised_imbalance = 1e-4;
} // namespace

double trust_after(const int n_steps)
{
  return std::min(1., std::pow(n_steps / n_trusted_steps, 2));
}

ConvergenceTest::ConvergenceTest(Equation &equation, const SolverSettings &settings, PassLog &log,
                                 const Vector &guess)
  : tolerance(settings.tolerance), equation(equation), log(log),
    is_absolute(settings.stopping_rule == StoppingRule::absolute_change),
    first_pass(log.n_passes()), max_passes(settings.max_iterations),
    flux_sizes(equation.expected_sizes(guess)),
    is_trusted(equation.corrections() == Corrections::sharp), best_pass(first_pass)
{
}

void ConvergenceTest::tighten()
{
  // At the default tolerance, the floor is where low-rank passes meet round-off.
  constexpr double factor = 4., least_strictness = 1e-6;
  strictness = std::max(strictness / factor, least_strictness);
}

void ConvergenceTest::observe(const double response)
{
  if (!is_noise && response > 0.)
    observed_gap = std::min(observed_gap, response);
}

void ConvergenceTest::resume(const double earlier_gap)
{
  observe(earlier_gap);
  is_trusted = true;
}

/// That of the pass under way.
double ConvergenceTest::error_of(const double update_size) const
{
  if (equation.corrections() == Corrections::needless && std::isfinite(update_size))
    return 0.;
  const double trust = is_trusted ? 1. : trust_after(log.n_passes() + 1 - first_pass);
  return ratio(update_size, trust * gap());
}

double ConvergenceTest::foresee(const double update_size)
{
  const double error = error_of(update_size);
  log.report(update_size, error);
  return error;
}

/// Tolerances that the user has fixed bound the balance, whatever the iteration does.
double ConvergenceTest::imbalance(const Vector &swept)
{
  return equation.last_pass() == Passes::fixed ? 0. : equation.imbalance(swept);
}

bool ConvergenceTest::is_balanced(const Vector &swept)
{
  return imbalance(swept) <= imbalance_factor * tolerance;
}

bool ConvergenceTest::is_as_good_as_promised(const Vector &swept)
{
  const double allowed = imbalance_factor * tolerance, found = imbalance(swept);
  return std::max(last_excess, found / allowed) < max_round_off_excess &&
         last_error <= std::max(promised_error, 3. * tolerance) &&
         found <= std::max(promised_imbalance, allowed);
}

Verdict ConvergenceTest::judge(const Vector &x, const Vector &swept, const Vector &update)
{
  const Layout &layout = equation.layout;
  const Vector assumed_sizes = std::exchange(flux_sizes, layout.sizes(x + update));
  const Vector update_norms = layout.norms(update);
  last_update = largest_quotient(update_norms, flux_sizes);
  if (error_of(last_update) <= tolerance)
    if (const std::optional<Vector> surer = equation.surer_update(x, swept))
      observe(equation.known_gap() * ratio(update_norms.norm(), layout.norms(*surer).norm()));
  last_error = error_of(last_update);
  is_noise = largest_quotient(layout.norms(swept - x), flux_sizes) <=
             (equation.last_pass() == Passes::exact ? exact_noise : low_rank_noise);

  // The paper's rule bounds the largest entry of the change.
  const double measure =
    is_absolute ? layout.communicator.max((swept - x).lpNorm<Eigen::Infinity>()) : last_update;
  log.report(measure, last_error);
  last_excess = (is_absolute ? measure : last_error) / tolerance;
  if (!is_absolute && last_excess <= 1.) {
    last_excess = std::max(last_excess, imbalance(swept) / (imbalance_factor * tolerance));
    if (equation.last_pass() == Passes::as_allowed && flux_sizes.maxCoeff() > 0.)
      last_excess = std::max(last_excess, strictness / max_overrating *
                                            largest_quotient(assumed_sizes, flux_sizes));
  }
  if (last_excess <= 1. && std::isfinite(last_update))
    return Verdict::converged;

  if (last_update < least_update) {
    least_update = last_update;
    best_pass = log.n_passes();
  }
  if (!is_absolute && is_noise && log.n_passes() - best_pass >= max_vain_passes &&
      is_as_good_as_promised(swept))
    return Verdict::at_round_off;
  if (const double norm = update_norms.norm(); norm > 0.)
    least_norm = std::min(least_norm, norm);
  if (n_passes_left() <= 0 || !(update_norms.norm() / max_growth <= least_norm) ||
      !update_norms.allFinite())
    return Verdict::failed;

  // The errors of the passes may be what hinders the gain, or the balance.
  if (best_pass < log.n_passes() || last_error <= tolerance)
    tighten();
  return Verdict::go_on;
}
} // namespace ranksweep::internal
