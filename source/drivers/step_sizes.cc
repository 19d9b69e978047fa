#include <ranksweep/internal/base/ratio.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/step_sizes.h>

namespace ranksweep::internal
{
namespace
{
/// Times that differ by this share of a step are the same.
constexpr double round_off = 1e-9;

/// The backward Euler steps from a switch on. After them, neither the means nor the fluxes that
/// BDF2 extrapolates from reach back to the switch.
constexpr int n_restart_steps = 3;

/// BDF2 is stable while its steps grow by less than 1 + √2. Beyond the second ratio it is not used.
constexpr double largest_growth = 2., largest_ratio = 4.;

/// A step aims below the tolerance, as a rejection costs a whole one. It keeps its size if it could
/// grow only a little, as a new size needs new operators.
constexpr double safety = 0.85, idle_growth = 1.2, least_growth = 0.1, growth_after_failure = 0.25;

/// No step is shorter than this share of the time so far, or at first of the first try.
constexpr double least_share = 1e-13;

/// What changes faster than that, as light that crosses the box after a late switch, is over in a
/// few such steps, and the implicit formulas damp it. So this many may miss the tolerance in a row.
constexpr int max_forced_steps = 2000;

/// A run crawls if so many solves fail while the time neither doubles nor gains the second share of
/// the end time. At that pace it would fail a hundred thousand times.
constexpr int many_failures = 100;
constexpr double least_gain = 1e-3;

/// The next output time, or else the end.
double next_stop(const TimeStepping &time, const double now)
{
  const auto stop = std::partition_point(
    time.output_times.begin(), time.output_times.end(),
    [&](const double other) { return other <= now || is_same_time(other, now); });
  return stop == time.output_times.end() || is_same_time(*stop, time.end_time) ? time.end_time
                                                                               : *stop;
}
} // namespace

bool is_output_time(const Model &model, const double time)
{
  const std::vector<double> &times = model.time.output_times;
  const auto nearest = std::partition_point(times.begin(), times.end(), [&](const double other) {
    return other < time && !is_same_time(other, time);
  });
  return nearest != times.end() && is_same_time(*nearest, time);
}

bool StepSizes::is_finished() const
{
  const TimeStepping &time = problem.model.time;
  return problem.model.has_equal_steps() ? state.statistics.step >= time.n_steps
                                         : clock.time >= time.end_time;
}

double StepSizes::shortest() const
{
  return least_share * (clock.time > 0. ? clock.time : problem.model.time_at(1));
}

/// An adaptive step ends where a source jumps, and follows its shape. Otherwise a change could hide
/// in the mean over a long step.
TimeStep StepSizes::next_unequal() const
{
  const Model &model = problem.model;
  const double now = clock.time;
  double wanted = is_adaptive() && clock.wanted_size > 0. ? std::max(clock.wanted_size, shortest())
                                                          : model.time_at(1);
  if (model.has_angular_sources()) // Their shape in time is not known.
    wanted = std::min(wanted, model.time_at(1));
  double stop = next_stop(model.time, now);
  if (is_adaptive()) {
    const double horizon = std::min(stop, now + 2. * wanted);
    stop = sources.first_jump(now + shortest(), horizon * (1. - least_share)).value_or(stop);
    while (wanted > 2. * shortest() && !sources.are_resolved(now, std::min(stop, now + wanted)))
      wanted = std::min(wanted, stop - now) / 2.;
  }

  // What is left to the stop is cut evenly, so that no sliver remains.
  const double left = stop - now, count = std::max(1., std::ceil(left / wanted - round_off));
  double size = is_adaptive() && count > 2. ? wanted : left / count;
  const double to = count == 1. ? stop : now + size;
  if (std::abs(size - clock.step_size) <= round_off * size)
    size = clock.step_size;
  return {state.statistics.step + 1, now, to, size};
}

TimeStep StepSizes::next_part() const
{
  const double left = split_step->to - clock.time,
               count = std::max(1., std::ceil(left / clock.wanted_size - round_off));
  TimeStep part{split_step->number, clock.time,
                count == 1. ? split_step->to : clock.time + left / count, left / count};
  part.is_part = true;
  return part;
}

TimeStep StepSizes::next() const
{
  const Model &model = problem.model;
  const int number = state.statistics.step + 1;
  TimeStep step = split_step ? next_part()
                  : model.has_equal_steps()
                    ? TimeStep{number, clock.time, model.time_at(number), model.time_at(1)}
                    : next_unequal();
  const bool is_smooth =
    !sources.has_switch(step.from, step.to) && clock.n_smooth_steps + 1 >= n_restart_steps;
  if (model.time.scheme == TimeScheme::bdf2 && step.from > 0. && is_smooth && !was_first_order &&
      step.size <= largest_ratio * clock.step_size)
    step.ratio = step.size / clock.step_size;
  return step;
}

void StepSizes::resume()
{
  const Model &model = problem.model;
  const int last = state.statistics.step;
  if (!model.has_equal_steps())
    return;
  clock.time = model.time_at(last);
  if (clock.step_size > 0. && clock.step_size < (1. - round_off) * model.time_at(1))
    return; // The last step was made in parts, and such a checkpoint holds the clock.
  clock.step_size = model.time_at(1);
  for (int age = std::min(last, n_restart_steps) - 1; age >= 0; --age)
    if (sources.has_switch(model.time_at(last - age - 1), model.time_at(last - age)))
      clock.n_smooth_steps = age;
}

void StepSizes::begin(Matrix now, Matrix before)
{
  start = std::move(now);
  before_start = std::move(before);
  if (state.statistics.step == 0 && !split_step)
    state.rates.setZero(start.rows(), start.cols());
}

double StepSizes::error_of(const TimeStep &step, const Matrix &fields)
{
  Matrix difference = fields - start - step.size * state.rates;
  double share = 0.5;
  if (step.ratio > 0.) { // The parabola that also passes through the step before.
    difference -= step.ratio * step.ratio * (before_start - start + clock.step_size * state.rates);
    share = (1. + step.ratio) / (2. + 3. * step.ratio);
  }
  const bool may_multiply = problem.exchange.has_chain_reaction();
  double error = 0.;
  for (Index i = 0; i < fields.cols(); ++i) {
    // A try that is rejected shows how large the fields will be, so a run that starts from nothing
    // has a scale. But with fission a long try can be nearly critical, and far too large.
    double &largest = clock.largest_norms[i];
    const double norm = problem.space.norm(fields.col(i));
    largest = std::max({largest, problem.space.norm(start.col(i)), may_multiply ? 0. : norm});
    norms_of_tries[i] = std::max(norms_of_tries[i], norm);
    const double scale = largest > 0. ? std::max(largest, norm) : norms_of_tries[i];
    error = std::max(error, ratio(share * problem.space.norm(difference.col(i)), scale));
  }
  return error;
}

double StepSizes::growth_for(const TimeStep &step, const double error) const
{
  const double order = step.number == 1 ? 1. : step.ratio > 0. ? 3. : 2.;
  return std::clamp(safety * std::pow(problem.model.time.step_tolerance / error, 1. / order),
                    least_growth, largest_growth);
}

bool StepSizes::is_acceptable(const TimeStep &step, const double error) const
{
  return std::isfinite(error) && (!is_adaptive() || error <= problem.model.time.step_tolerance ||
                                  (is_shortest(step) && n_forced_steps < max_forced_steps));
}

/// Counts a solve that failed.
bool StepSizes::is_crawling()
{
  if (clock.time > 2. * counted_since ||
      clock.time > counted_since + least_gain * problem.model.time.end_time) {
    counted_since = clock.time;
    n_failures = 0;
  }
  return ++n_failures > many_failures;
}

void StepSizes::reject(const TimeStep &step, const double error)
{
  const bool has_failed = !std::isfinite(error);
  ++clock.n_rejected_steps;
  was_first_order = step.ratio == 0.;
  clock.wanted_size = step.size * (has_failed ? growth_after_failure : growth_for(step, error));
  if (!is_adaptive() && !split_step)
    split_step = step;
  if (!is_shortest(step) && !(has_failed && is_crawling()))
    return;
  const bool may_undershoot = problem.model.is_thermal() && problem.model.discretization.degree > 1;
  throw NoHeadway(text("the run makes no headway: the step size has fallen to ", step.size,
                       " at t = ", clock.time, ", and the step still ",
                       has_failed ? "fails. Raise Solver/Maximum iterations or Solver/Tolerance"
                                  : "misses Time/Step tolerance. Raise that",
                       may_undershoot ? ", or set Discretization/Degree = 1." : ".",
                       " The frames and the last checkpoint are kept."));
}

void StepSizes::accept(const TimeStep &step, const Matrix &fields, const double error)
{
  if (fields.cols() > 0)
    state.rates = step.now() * fields - step.last() * start - step.earlier() * before_start;
  const double growth = is_adaptive() ? growth_for(step, error) : largest_growth;
  clock.wanted_size = step.size * (growth > 1. && growth < idle_growth ? 1. : growth);
  clock.n_smooth_steps = sources.has_switch(step.from, step.to) ? 0 : clock.n_smooth_steps + 1;
  n_forced_steps = error > problem.model.time.step_tolerance ? n_forced_steps + 1 : 0;
  clock.time = step.to;
  clock.step_size = step.size;
  if (split_step && step.to == split_step->to)
    split_step.reset();
  if (!split_step)
    state.statistics.step = step.number;
  was_first_order = false;
}
} // namespace ranksweep::internal
