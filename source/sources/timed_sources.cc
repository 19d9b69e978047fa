#include <ranksweep/internal/sources/timed_sources.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/quadrature/time_integral.h>
#include <ranksweep/internal/sources/switch_times.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
void scale(GroupSources &sources, const double factor)
{
  for (Sources &group : sources)
    group.scale(factor);
}

void add(GroupSources &sum, const double factor, const GroupSources &term)
{
  for (std::size_t g = 0; g < sum.size(); ++g)
    sum[g].add(factor, term[g]);
}

/// Whether a source has one value at all Gauss points of a piece, at each witness.
bool is_constant(const WatchedSource &source, const double from, const double to)
{
  for (const Position &x : source.witnesses) {
    const double middle = value_or_zero(*source.field, x, 0.5 * (from + to));
    for (const double point : piece_rule().points)
      if (value_or_zero(*source.field, x, from + (to - from) * point) != middle)
        return false;
  }
  return true;
}

void broadcast(const Communicator &communicator, SourceSurvey &survey)
{
  const auto share = [&](auto &value) { communicator.broadcast_bytes(&value, sizeof(value), 0); };
  communicator.broadcast(survey.switches);
  communicator.broadcast(survey.switch_spans);
  share(survey.is_rough);
  share(survey.largest_mean);
  share(survey.first_failure);
  share(survey.n_surveyed_steps);
}
} // namespace

// The root makes all decisions, so that round-off cannot set the ranks at odds.
TimedSources::TimedSources(const DiscreteProblem &problem) : problem(problem)
{
  if (problem.model.is_steady())
    return;
  uses_means =
    problem.model.time.control == StepControl::adaptive; // The survey knows no such steps.
  watched = watch_sources(problem);
  surveys.resize(watched.size());
  last_cuts.resize(watched.size());
  for (std::size_t i = 0; i < watched.size(); ++i) {
    problem.communicator.on_root([&] {
      add_missing_witnesses(watched[i], problem.model);
      surveys[i] = survey(watched[i], problem.model);
    });
    broadcast(problem.communicator, surveys[i]);
    uses_means = uses_means || surveys[i].is_rough;
  }
}

GroupSources TimedSources::of_step(const TimeStep &step, Rule *used)
{
  if (used)
    *used = uses_means ? Rule() : Rule{{step.to}, {1.}};
  if (!uses_means)
    return problem.group_sources(step.to);
  GroupSources result;
  const auto add_mean = [&](const double factor, const double from, const double to) {
    if (result.empty())
      scale(result = mean(from, to), factor);
    else
      add(result, factor, mean(from, to));
    for (int q = 0; used && q < length(last_rule.times); ++q) {
      used->times.push_back(last_rule.times[q]);
      used->weights.push_back(factor * last_rule.weights[q]);
    }
  };
  if (step.ratio > 0.) {
    const bool is_as_surveyed =
      problem.model.has_equal_steps() && step.ratio == 1. && !step.is_part;
    add_mean(-step.ratio / (1. + step.ratio),
             is_as_surveyed ? problem.model.time_at(step.number - 2)
                            : std::max(0., step.from - step.size / step.ratio),
             step.from);
  }
  add_mean(step.ratio > 0. ? step.now() * step.size : 1., step.from, step.to);
  return result;
}

bool TimedSources::has_switch(const double from, const double to) const
{
  // A jump at the end of a step belongs to the next, and a span that only touches a step to
  // neither.
  const double layer = 2. * time_resolution(to),
               end = to + (to < problem.model.time.end_time - layer ? -layer : layer);
  // A span lies in its surveyed step, up to round-off.
  const double size = problem.model.time_at(1);
  for (const SourceSurvey &survey : surveys) {
    const std::vector<int> &steps = survey.switches;
    for (std::size_t i =
           std::lower_bound(steps.begin(), steps.end(), from / size - 1.) - steps.begin();
         i < steps.size() && steps[i] <= to / size + 2.; ++i) {
      const double first = survey.switch_spans[2 * i], last = survey.switch_spans[2 * i + 1];
      if (first < end && last > from + (last - first > layer ? layer : -layer))
        return true;
    }
  }
  return false;
}

std::optional<double> TimedSources::first_jump(const double from, const double to) const
{
  if (watched.empty() || from >= to)
    return std::nullopt;
  double first = to;
  problem.communicator.on_root([&] {
    for (std::size_t i = 0; i < watched.size(); ++i)
      if (surveys[i].first_failure == 0)
        for (const double time : find_switch_times(watched[i], from, to).of_jumps)
          first = time > from ? std::min(first, time) : first;
  });
  first = problem.communicator.min(first);
  return first < to ? std::optional(first) : std::nullopt;
}

bool TimedSources::are_resolved(const double from, const double to) const
{
  if (watched.empty())
    return true;
  bool is_bent = false;
  problem.communicator.on_root([&] {
    for (std::size_t i = 0; i < watched.size(); ++i)
      is_bent = is_bent || bends(watched[i], surveys[i], from, to);
  });
  return !problem.communicator.any(is_bent);
}

std::vector<std::string> TimedSources::warnings() const
{
  std::vector<std::string> result;
  for (std::size_t i = 0; i < surveys.size(); ++i)
    if (const int step = surveys[i].first_failure; step > 0)
      result.push_back(text(watched[i].field->entry, " changes too often or too steeply in step ",
                            step,
                            " to be integrated over time, so the number of particles that it adds "
                            "may be wrong. Raise Time/Steps, or smooth it."));
  return result;
}

TimedSources::Rule TimedSources::rule(const double from, const double to)
{
  // The sources were surveyed in equal steps, of which this one may meet several.
  const Model &model = problem.model;
  const double size = model.time_at(1), round_off = 1e-9 * (to - from) + time_resolution(to);
  const int first = 1 + static_cast<int>((from + round_off) / size),
            last = std::clamp(1 + static_cast<int>((to - round_off) / size), first,
                              std::max(first, model.time.n_steps));
  std::vector<double> times = {to};
  bool has_front = false;
  for (std::size_t i = 0; i < watched.size(); ++i)
    for (int step = first; step <= last; ++step) {
      if (last_cuts[i].first != step)
        last_cuts[i] = {step, cut_step(watched[i], surveys[i], model, step)};
      const StepCuts &cuts = last_cuts[i].second;
      if (cuts.is_divergent)
        return {{to}, {1.}};
      has_front = has_front || cuts.has_front;
      for (const double time : cuts.times)
        times.push_back(std::clamp(time, from, to));
      for (int k = 1; k <= cuts.n_equal_pieces; ++k)
        times.push_back(
          std::clamp(model.time_at(step - 1) + size * k / cuts.n_equal_pieces, from, to));
    }
  std::sort(times.begin(), times.end());

  static const GaussRule midpoint = gauss_rule(1);
  Rule result;
  double start = from;
  for (const double end : times) {
    if (end - start <= 2. * time_resolution(end))
      continue;
    const bool is_flat =
      !has_front && std::all_of(watched.begin(), watched.end(), [&](const WatchedSource &source) {
        return is_constant(source, start, end);
      });
    const GaussRule &gauss = is_flat ? midpoint : piece_rule();
    for (std::size_t q = 0; q < gauss.points.size(); ++q) {
      result.times.push_back(start + (end - start) * gauss.points[q]);
      result.weights.push_back(gauss.weights[q] * (end - start) / (to - from));
    }
    start = end;
  }
  return result.times.empty() ? Rule{{to}, {1.}} : result;
}

const GroupSources &TimedSources::mean(const double from, const double to)
{
  if (to == times_of_last_mean.second &&
      std::abs(from - times_of_last_mean.first) <= time_resolution(to))
    return last_mean;
  times_of_last_mean = {};
  Rule &nodes = last_rule;
  problem.communicator.on_root([&] { nodes = rule(from, to); });
  problem.communicator.broadcast(nodes.times);
  problem.communicator.broadcast(nodes.weights);
  try {
    last_mean = problem.group_sources(nodes.times[0]);
    scale(last_mean, nodes.weights[0]);
    for (std::size_t q = 1; q < nodes.times.size(); ++q)
      add(last_mean, nodes.weights[q], problem.group_sources(nodes.times[q]));
  } catch (const InputError &) { // A source need only be valid at the ends of the steps.
    last_mean = problem.group_sources(to);
    nodes = {{to}, {1.}};
  }
  times_of_last_mean = {from, to};
  return last_mean;
}
} // namespace ranksweep::internal
