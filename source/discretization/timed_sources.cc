#include <ranksweep/internal/discretization/timed_sources.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/time_integral.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
/// The backward Euler steps from a switch on. After them, neither the means nor the fluxes that
/// BDF2 extrapolates from reach back to the switch.
constexpr int n_restart_steps = 3;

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
  share(survey.is_rough);
  share(survey.largest_mean);
  share(survey.first_failure);
  share(survey.n_surveyed_steps);
}
} // namespace

// The root makes all decisions, so that round-off cannot set the ranks at odds.
TimedSources::TimedSources(const DiscreteProblem &problem) : problem(problem)
{
  if (problem.model.is_steady() || !problem.sources_depend_on_time())
    return;
  watched = watch_sources(problem);
  surveys.resize(watched.size());
  for (std::size_t i = 0; i < watched.size(); ++i) {
    problem.communicator.on_root([&] { surveys[i] = survey(watched[i], problem.model); });
    broadcast(problem.communicator, surveys[i]);
    uses_means = uses_means || surveys[i].is_rough;
  }
}

GroupSources TimedSources::of_step(const int step)
{
  if (!uses_means)
    return problem.group_sources(problem.model.is_steady() ? 0. : problem.model.time_at(step));
  if (is_first_order(step))
    return mean(step);
  GroupSources result = mean(step - 1);
  scale(result, -0.5);
  add(result, 1.5, mean(step));
  return result;
}

bool TimedSources::is_first_order(const int step) const
{
  if (step <= 1 || problem.model.time.scheme == TimeScheme::backward_euler)
    return true;
  for (int age = 0; age < n_restart_steps; ++age)
    if (has_switch(step - age))
      return true;
  return false;
}

bool TimedSources::has_switch(const int step) const
{
  return std::any_of(surveys.begin(), surveys.end(), [&](const SourceSurvey &survey) {
    return std::binary_search(survey.switches.begin(), survey.switches.end(), step);
  });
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

TimedSources::Rule TimedSources::rule(const int step) const
{
  const double from = problem.model.time_at(step - 1), to = problem.model.time_at(step);
  std::vector<double> times = {to};
  bool has_front = false;
  for (std::size_t i = 0; i < watched.size(); ++i) {
    const StepCuts cuts = cut_step(watched[i], surveys[i], problem.model, step);
    if (cuts.is_divergent)
      return {{to}, {1.}};
    has_front = has_front || cuts.has_front;
    for (const double time : cuts.times)
      times.push_back(std::clamp(time, from, to));
    for (int k = 1; k < cuts.n_equal_pieces; ++k)
      times.push_back(from + (to - from) * k / cuts.n_equal_pieces);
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
  return result;
}

const GroupSources &TimedSources::mean(const int step)
{
  if (step == step_of_last_mean)
    return last_mean;
  step_of_last_mean = 0;
  Rule nodes;
  problem.communicator.on_root([&] { nodes = rule(step); });
  problem.communicator.broadcast(nodes.times);
  problem.communicator.broadcast(nodes.weights);
  try {
    last_mean = problem.group_sources(nodes.times[0]);
    scale(last_mean, nodes.weights[0]);
    for (std::size_t q = 1; q < nodes.times.size(); ++q)
      add(last_mean, nodes.weights[q], problem.group_sources(nodes.times[q]));
  } catch (const InputError &) { // A source need only be valid at the ends of the steps.
    last_mean = problem.group_sources(problem.model.time_at(step));
  }
  step_of_last_mean = step;
  return last_mean;
}
} // namespace ranksweep::internal
