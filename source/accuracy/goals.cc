#include <ranksweep/internal/accuracy/goals.h>

namespace ranksweep::internal
{
Goals::Goals(const RefinementLoop &loop, const ErrorEstimate &estimate)
  : cycle{loop.problem().grid.n_global_cells(), loop.problem().model.discretization.degree,
          loop.problem().phase_space.n_directions()}
{
  const Model &model = loop.problem().model;
  const std::vector<Position> &probes = *loop.options.probes;
  const auto add = [&](const std::optional<int> position, const ErrorBar &bar, double size) {
    size = std::max(std::abs(size), negligible_flux);
    goals.push_back({position, size, bar.sum()});
    cycle.of_mesh = std::max(cycle.of_mesh, bar.by_cause[ErrorEstimate::mesh] / size);
    cycle.of_directions =
      std::max(cycle.of_directions, bar.by_cause[ErrorEstimate::directions] / size);
    if (bar.sum() / size < cycle.error)
      return;
    cycle.error = bar.sum() / size;
    cycle.worst = position ? tally_name(model, probes, *position) : "k";
    is_probe_worst = position && *position < length(probes);
  };

  const std::vector<ErrorBar> &bars = estimate.tallies;
  const std::vector<TallyValue> &named = loop.simulation().state.tally_values;
  for (int i = 0; i < length(probes); ++i)
    add(i, bars[i], bars[i].value);
  for (int i = 0, first = length(bars) - length(named); i < length(named); ++i)
    add(first + i, bars[first + i], named[i].size());
  if (const std::optional<ErrorBar> &k = estimate.k_effective)
    add(std::nullopt, *k, k->value);
  for (int zone = 1, end = goals.empty() ? length(model.zones) : 0; zone < end; ++zone)
    add(zone, bars[zone], bars[zone].value);
}

void Goals::weigh(Trial &trial) const
{
  // A bar may be small by chance, so every result keeps this share of the worst one's weight.
  constexpr double least_share = 0.1;
  trial.weights.setZero();
  for (const auto &[position, size, bar] : goals)
    trial.weights[position.value_or(length(trial.weights) - 1)] =
      std::clamp(ratio(bar / size, std::min(cycle.error, 1.)), least_share, 1.) /
      std::max(size, bar);
}
} // namespace ranksweep::internal
