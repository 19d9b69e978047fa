#include <ranksweep/internal/iterations/stopping_test.h>

namespace ranksweep::internal
{
namespace
{
/// The first iterations have not met the slowest modes yet, and so overrate the gap. It is trusted
/// in full from this iteration on, and before that by the square of the way there.
constexpr double n_trusted_iterations = 6.;

/// In a thick medium, little flows out compared with what is there, so a small error may still
/// upset the balance. The imbalance may be this many times the tolerance.
constexpr double imbalance_factor = 30.;

/// A low-rank pass counts only if φ is at most this much smaller than its tolerances assumed.
constexpr double max_laxness = 2.;

/// An iteration that stalls at round-off is accepted within this factor of its bounds, if it is as
/// accurate as the default tolerance promises.
constexpr double max_round_off_excess = 1e5, promised_error = 3e-6, promised_imbalance = 1e-4;

/// A pass that changes φ by less than this changes only its last digits.
constexpr double exact_noise = 1e-13, low_rank_noise = 1e-12;
} // namespace

double Standing::excess(const double tolerance) const
{
  return std::max(
    {error / tolerance, imbalance / (imbalance_factor * tolerance), laxness / max_laxness});
}

bool Standing::is_near_round_off(const double tolerance) const
{
  return raw_change <= (was_exact ? exact_noise : low_rank_noise) &&
         excess(tolerance) < max_round_off_excess &&
         error <= std::max(promised_error, 3. * tolerance) &&
         imbalance <= std::max(promised_imbalance, imbalance_factor * tolerance);
}

StoppingTest::StoppingTest(FixedPoint &equation, const Vector &guess, const double n_trusted)
  : equation(equation), tolerance(equation.settings.tolerance),
    flux_size(equation.expected_size(guess)), n_trusted(n_trusted),
    first_iteration(equation.n_iterations())
{
}

double StoppingTest::allowed_error(const double gap) const
{
  return strictness * gap * tolerance * flux_size;
}

double StoppingTest::error_of(const double change, const double gap) const
{
  const double way = (equation.n_iterations() - first_iteration + 1) / n_trusted;
  return ratio(change, std::min(1., way * way) * gap);
}

void StoppingTest::measure(const Vector &x, const Vector &swept, const Vector &update,
                           const double gap)
{
  const double expected_size = std::exchange(
    flux_size, norm_of(equation.communicator,
                       (x + update).head(equation.transport.phase_space.space.n_dofs())));
  relative_change = ratio(equation.norm(update), flux_size);
  raw_change = ratio(norm_of(equation.communicator, swept - x), flux_size);
  estimated_error = equation.is_direct() ? 0. : error_of(relative_change, gap);

  // Inner tolerances that the user fixed bound the balance, whatever the outer iteration does.
  const bool is_fixed = !equation.was_exact() && equation.settings.low_rank.residual_tolerance;
  imbalance = is_fixed ? 0. : equation.balance(swept).imbalance();
  laxness = equation.was_exact() || is_fixed || flux_size == 0.
              ? 0.
              : strictness * expected_size / flux_size;
}

SourceIterationTest::SourceIterationTest(FixedPoint &equation, const Vector &guess)
  : StoppingTest(equation, guess, n_trusted_iterations), gap(equation.contraction_gap())
{
}

double SourceIterationTest::pass_error() const
{
  // A gap that seems smaller is more often due to the errors of the passes, which tighten() cures.
  constexpr double least_gap = 0.1;
  return allowed_error(std::max(gap, least_gap));
}

double SourceIterationTest::correction_tolerance()
{
  return 1e-5; // Far below the contraction factor, so that the counts are those of exact solves.
}

Verdict SourceIterationTest::judge(const Vector &x, const Vector &swept, const Vector &update)
{
  constexpr int max_stalled = 5;
  constexpr double divergence = 1e12;

  // The updates fall by the contraction factor.
  const double size = equation.norm(update);
  if (size < last_update)
    gap = std::min(1. - size / last_update, equation.contraction_gap());
  n_stalled = size < least_update ? 0 : n_stalled + 1;
  least_update = std::min(least_update, last_update = size);
  measure(x, swept, update, gap);

  // The paper's rule is the absolute one.
  const bool is_absolute = equation.settings.stopping_rule == StoppingRule::absolute_change;
  const double change = is_absolute
                          ? equation.communicator.max((swept - x).lpNorm<Eigen::Infinity>())
                          : relative_change;
  equation.report(change, error());

  if (is_absolute ? change <= tolerance : excess() <= 1.)
    return Verdict::converged;
  if (!is_absolute && n_stalled >= max_stalled && is_near_round_off())
    return Verdict::at_round_off;
  if (equation.n_iterations_left() == 0 ||
      !(size <= divergence * least_update || least_update == 0.))
    return Verdict::failed;
  if (n_stalled > 0 || error() <= tolerance)
    tighten();
  return Verdict::go_on;
}

DefectTest::DefectTest(FixedPoint &equation, const Vector &guess)
  : StoppingTest(equation, guess, 1.)
{
}

double DefectTest::negligible_error() const
{
  constexpr double share = 0.3;
  return share * allowed_error(gap);
}

bool DefectTest::is_balanced(const Vector &swept) const
{
  return equation.balance(swept).imbalance() <= imbalance_factor * tolerance;
}

Verdict DefectTest::judge(const Vector &x, const Vector &swept, const Vector &update)
{
  // The next correction may fall more slowly than the last ones did, by these factors. The first
  // fall says least, as it takes away the smooth part of the error.
  constexpr double slowdown_after_one = 3., slowdown_after_two = 1.5;
  constexpr double least_left = 0.02, least_gap = 0.1, largest_gap = 0.7;
  const double size = equation.norm(update);
  if (last_update > 0.) {
    const double fall = size / last_update;
    left = std::max(last_fall ? slowdown_after_two * std::max(fall, *last_fall)
                              : slowdown_after_one * fall,
                    least_left);
    last_fall = fall;
    gap = std::clamp(1. - left, least_gap, largest_gap);
  }
  last_update = size;

  measure(x, swept, update, gap);
  equation.report(relative_change, error());
  if (excess() <= 1.)
    return Verdict::converged;
  if (equation.n_iterations_left() == 0 || !std::isfinite(excess()))
    return Verdict::failed;

  // GMRES with the diffusion correction alone gains more than this in a pass.
  constexpr double least_gain = 2.;
  is_stalled = excess() > last_excess / least_gain;
  last_excess = excess();
  if (error() <= tolerance)
    tighten();
  return Verdict::go_on;
}

GmresTest::GmresTest(FixedPoint &equation, const Vector &guess, const double known_gap)
  : StoppingTest(equation, guess, n_trusted_iterations),
    gap(std::min(known_gap, equation.contraction_gap())), forecast{false, 1., gap}
{
}

double GmresTest::correction_tolerance() const
{
  // The error of a correction stays at a hundredth of the change that the tolerance allows.
  return std::clamp(0.01 * std::min(forecast.gap, 0.3) * tolerance / forecast.change, 1e-10, 1e-2);
}

Verdict GmresTest::judge(const Vector &x, const Vector &swept, const Vector &update)
{
  measure(x, swept, update, forecast.gap);
  equation.report(relative_change, error());

  if (excess() <= 1.)
    return Verdict::converged;
  if (forecast.has_arrived && excess() > last_excess / 2. && is_near_round_off())
    return Verdict::at_round_off;
  if (equation.n_iterations_left() == 0 || !std::isfinite(excess()))
    return Verdict::failed;

  // A cycle that the check belies may have taken the errors of its passes for slow modes.
  constexpr double max_surprise = 10.;
  if (equation.was_exact() || relative_change <= max_surprise * forecast.change)
    gap = forecast.gap;

  // If the forecast was too good, or only the balance is left, the next cycle aims well beyond.
  constexpr double aim_after_miss = 0.3;
  const bool has_missed = forecast.has_arrived || error() <= tolerance;
  if (has_missed)
    tighten();
  last_excess = excess();
  reduction = has_missed ? aim_after_miss / last_excess : 1.;
  forecast = {needs_no_cycle(), relative_change, gap};
  return Verdict::go_on;
}

double GmresTest::pass_error(const KrylovSpace &space) const
{
  // At the size that it will have in the solution, a vector needs the same absolute accuracy. But
  // errors as large as the gap would hide it.
  constexpr double share_of_gap = 0.3;
  return std::min(pass_error(), share_of_gap * forecast.gap * space.residual());
}

void GmresTest::observe(const KrylovSpace &space, const Vector &x)
{
  // The norm of φ costs a pass over all vectors, and hardly changes once the residual is this
  // small.
  constexpr double settled = 0.01;
  if (space.size() == 1 || residual_at_norm > settled * forecast.gap * improved_norm) {
    improved_norm = equation.flux_norm(space.improve(evaluated(x)));
    residual_at_norm = space.residual();
  }

  // A cycle aims a little below the tolerance, as a check that fails costs two more passes. It
  // cannot gain more digits than a double has.
  constexpr double aim = 0.6, max_gain = 1e-13;
  forecast.gap = std::min(gap, space.least_singular_value());
  forecast.change = ratio(space.residual(), improved_norm);
  const double error = error_of(forecast.change, forecast.gap);
  equation.report(forecast.change, error);

  const double gain = space.residual() / space.initial_residual();
  forecast.has_arrived = gain <= max_gain || (error <= aim * tolerance && gain <= reduction);
}

bool GmresTest::ends_cycle(const KrylovSpace &space) const
{
  constexpr int max_cycle_length = 60; // Each step keeps a vector.
  return forecast.has_arrived || space.size() >= max_cycle_length ||
         equation.n_iterations_left() <= 1; // One is left for the check.
}
} // namespace ranksweep::internal
