#include <ranksweep/internal/sources/watched_source.h>

#include <ranksweep/internal/quadrature/time_integral.h>
#include <ranksweep/internal/sources/switch_times.h>

#include <algorithm>
#include <map>

namespace ranksweep::internal
{
namespace
{
// The limits of a smooth source, as parts of its largest mean over a step.

/// Between the mean over a step and that of its end values. Three steps over half a wave pass.
constexpr double max_bulge = 0.05;

/// For a jump at the end of a step, and between the mean and Simpson's rule, which only a jump, a
/// kink or a pulse inside the step can mislead.
constexpr double max_surprise = 1e-3;

/// For the change in a step next to one in which the source is constant, which more makes a ramp;
/// and for a spike that has come and gone within two steps. Even a weak one matters once the rest
/// has decayed.
constexpr double max_change_near_rest = 1e-6;

/// For the distance from a straight line within an adaptive step.
constexpr double max_deviation = 0.01;

/// A function without bounds is sampled on at least so many parts of a run, five times on each.
constexpr int n_sampled_parts = 4096;

/// After so many steps whose means could not be resolved, the others are not tried.
constexpr int max_failures = 8;

/// The pieces of a step that was not resolved. A prime is unlikely to be in step with a period.
constexpr int n_blind_pieces = 37;

/// A front also passes places without a witness, so a run that may have one is cut into at least
/// so many equal pieces.
constexpr int n_front_pieces = 256;

/// A source that is infinite at t = 0 has no mean if the first instant holds this part of it.
constexpr double max_share_of_first_instant = 0.01;

/// One source in one step.
struct Step {
  Step(const WatchedSource &source, const Model &model, int step, double typical_mean);

  double from, to;
  SwitchTimes switches;
  std::vector<TimeIntegral> integrals; ///< At the witnesses.
  bool has_failed = false, is_divergent = false;
};

Step::Step(const WatchedSource &source, const Model &model, const int step,
           const double typical_mean)
  : from(model.time_at(step - 1)), to(model.time_at(step))
{
  // A switch at the end of a step, up to round-off, belongs to the next step if there is one.
  const double end = to + (step == model.time.n_steps ? 1. : -1.) * time_resolution(to);
  switches = find_switch_times(source, from - time_resolution(from), end);
  has_failed = switches.are_too_many;

  std::vector<double> times = {from, to};
  for (const auto *list : {&switches.of_jumps, &switches.of_fronts})
    for (const double time : *list)
      times.push_back(std::clamp(time, from, to));
  const Field &field = *source.field;
  const int n_parts = field.enclose ? 1 : 1 + (n_sampled_parts - 1) / model.time.n_steps;
  std::sort(times.begin(), times.end());

  integrals.reserve(source.witnesses.size());
  for (const Position &x : source.witnesses) {
    if (has_failed)
      return;
    const TimeIntegral &integral = integrals.emplace_back(field, x, times, n_parts, typical_mean);
    has_failed = !integral.has_converged;
    if (const double instant = time_resolution(to); step == 1 && value_or_zero(field, x, 0.) == 0.)
      is_divergent |= instant * value_or_zero(field, x, instant) >
                      max_share_of_first_instant * std::abs(integral.value);
  }
}

/// The largest mean over a step beside which this step would be rough at a witness.
double roughness(const Field &field, const Position &x, const Step &step, const double mean,
                 const bool is_last)
{
  const auto at = [&](const double time) { return value_or_zero(field, x, time); };
  const double width = step.to - step.from, layer = time_resolution(step.to);
  const double first = at(step.from + layer), middle = at(step.from + width / 2.),
               last = at(step.to - layer);
  double surprise = std::abs(mean - (first + 4. * middle + last) / 6.), ramp = 0.;
  if (is_last)
    surprise = std::max(surprise, std::abs(at(step.to) - last));
  if (step.from > 0.) {
    const double before = at(step.from - layer), earlier = at(step.from - width / 2.);
    surprise = std::max({surprise, std::abs(first - before), std::abs(first - at(step.from))});
    if (first == middle && middle == last)
      ramp = std::abs(before - earlier);
    else if (before == earlier && before == at(step.from - width + layer))
      ramp = std::abs(last - first);
  }
  const double spike = std::max({mean, first, middle}) -
                       2. * std::max(last, step.from > 0. ? at(step.from - width + layer) : first);
  return std::max({std::abs(mean - (first + last) / 2.) / max_bulge, surprise / max_surprise,
                   std::max(ramp, spike) / max_change_near_rest});
}
} // namespace

SourceSurvey survey(const WatchedSource &source, const Model &model)
{
  SourceSurvey result;
  std::vector<double> roughnesses;
  std::map<int, std::vector<double>> jumps;
  for (int n = 1, n_failures = 0; n <= model.time.n_steps && n_failures < max_failures; ++n) {
    const Step step(source, model, n, result.largest_mean);
    if ((step.has_failed || step.is_divergent) && n_failures++ == 0)
      result.first_failure = n;
    result.is_rough |= step.switches.has_front;
    double largest = step.has_failed || !step.switches.of_jumps.empty() ? HUGE_VAL : 0.;
    for (std::size_t i = 0; i < step.integrals.size() && !step.is_divergent; ++i) {
      const double mean = step.integrals[i].value / (step.to - step.from);
      result.largest_mean = std::max(result.largest_mean, std::abs(mean));
      largest = std::max(largest, roughness(*source.field, source.witnesses[i], step, mean,
                                            n == model.time.n_steps));
    }
    roughnesses.push_back(largest);
    if (!step.has_failed && !step.switches.of_jumps.empty())
      jumps[n] = step.switches.of_jumps;
    result.n_surveyed_steps = n;
  }
  for (int n = 1; n <= model.time.n_steps; ++n)
    if (n > result.n_surveyed_steps || roughnesses[n - 1] > result.largest_mean)
      result.switches.push_back(n);
  for (const int n : result.switches) {
    const std::vector<double> times =
      jumps.count(n) > 0 ? jumps[n] : std::vector{model.time_at(n - 1), model.time_at(n)};
    const auto [first, last] = std::minmax_element(times.begin(), times.end());
    result.switch_spans.insert(result.switch_spans.end(), {*first, *last});
  }
  result.is_rough |= !result.switches.empty();
  return result;
}

bool bends(const WatchedSource &source, const SourceSurvey &survey, const double from,
           const double to)
{
  if (survey.first_failure > 0 || find_switch_times(source, from, to).has_front)
    return false;
  const Field &field = *source.field;
  const double layer = 1e-6 * (to - from) + time_resolution(to); // A jump may lie at either end.
  return std::any_of(source.witnesses.begin(), source.witnesses.end(), [&](const Position &x) {
    const double first = value_or_zero(field, x, from + layer),
                 last = value_or_zero(field, x, to - layer),
                 allowed = max_deviation * std::max({survey.largest_mean, first, last});
    for (const double point : piece_rule().points)
      if (std::abs(value_or_zero(field, x, from + point * (to - from)) - first -
                   point * (last - first)) > allowed)
        return true;
    const TimeIntegral integral(field, x, {from, to}, 1, survey.largest_mean);
    const double integrated = to - from - 2. * time_resolution(to); // It leaves out the very ends.
    return std::abs(integral.value / integrated - (first + last) / 2.) > allowed;
  });
}

StepCuts cut_step(const WatchedSource &source, const SourceSurvey &survey, const Model &model,
                  const int n)
{
  StepCuts result;
  if (n <= survey.n_surveyed_steps) {
    const Step step(source, model, n, survey.largest_mean);
    result.is_divergent = step.is_divergent;
    if (!step.has_failed) {
      if (step.switches.has_front || (!source.field->outlines && survey.is_rough))
        result.n_equal_pieces = 1 + (n_front_pieces - 1) / model.time.n_steps;
      result.has_front = step.switches.has_front;
      result.times = step.switches.of_jumps;
      result.times.insert(result.times.end(), step.switches.of_fronts.begin(),
                          step.switches.of_fronts.end());
      for (const TimeIntegral &integral : step.integrals)
        integral.append_cuts(result.times);
      return result;
    }
  }
  result.n_equal_pieces = n_blind_pieces;
  result.has_front = true;
  return result;
}
} // namespace ranksweep::internal
