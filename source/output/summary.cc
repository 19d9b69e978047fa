#include <ranksweep/internal/output/summary.h>

#include <ranksweep/internal/base/machine.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/base/version.h>

#include <nlohmann/json.hpp>
#include <ranksweep/internal/problem/group_edges.h>
#include <ranksweep/internal/tallies/fission_power.h>
#include <ranksweep/internal/tallies/tallies.h>

namespace ranksweep::internal
{
namespace
{
using Json = nlohmann::ordered_json;

std::vector<double> to_list(const Vector &values)
{
  return {values.begin(), values.end()};
}

constexpr std::array face_keys = {"x_lower", "x_upper", "y_lower", "y_upper", "z_lower", "z_upper"};

/// Appends a member whose name is new, without the search through all others that [] makes.
Json &new_member(Json &object, const std::string &name)
{
  return object.get_ref<Json::object_t &>().emplace_back(name, Json()).second;
}

/// Gives `regions` what `describe(zone)` says of each, and `medium` that of the rest.
template <typename Describe>
void describe_zones(const Model &model, const Describe &describe, Json &object)
{
  object["regions"] = Json::object();
  for (int zone = 1; zone < length(model.zones); ++zone)
    new_member(object["regions"], model.zones[zone].name) = describe(zone);
  object["medium"] = describe(0);
}

Json describe_zone(const Tallies &tallies, const int zone)
{
  Json figures = {{"volume", tallies.volumes[zone]},
                  {"mean_flux", tallies.mean_fluxes[zone]},
                  {"absorption", tallies.absorption_rates[zone]}};
  if (tallies.group_mean_fluxes.size() > 0)
    figures.update({{"fission_power", tallies.fission_rates[zone]},
                    {"group_mean_flux", to_list(tallies.group_mean_fluxes.col(zone))}});
  return figures;
}

Json describe_tallies(const Model &model, const State &state)
{
  Json tallies = Json::object();
  for (int i = 0; i < length(state.tally_values); ++i) {
    const TallyValue &own = state.tally_values[i];
    Json &tally = new_member(tallies, model.tallies[i].name);
    tally = {{"value", own.value()}, {"by_group", to_list(own.by_group())}};
    if (model.tallies[i].plane)
      tally.update({{"forward", own.forward.sum()}, {"backward", own.backward.sum()}});
  }
  return tallies;
}

void describe_importance(const Model &model, const ImportanceSettings &wish,
                         const Importance &importance, Json &summary)
{
  summary["importance"] = {{"result", wish.tally ? model.tallies[*wish.tally].name : "k"},
                           {"value", importance.value},
                           {"converged", importance.converged},
                           {"total_iterations", importance.n_iterations}};
  if (!importance.sensitivities)
    return;
  if (!model.is_steady())
    summary["importance"]["history_mb"] = importance.history_bytes / (1 << 20);
  Json &table = summary["sensitivities"] = Json::object();
  for (int zone = 0; zone < length(model.zones); ++zone) {
    const auto row = importance.sensitivities->by_zone.row(zone);
    new_member(table, zone == 0 ? "medium" : model.zones[zone].name) = {
      {"scattering", row[of_scattering]},
      {"absorption", row[of_absorption]},
      {"fission", row[of_fission]},
      {"source", row[of_source]},
      {"density", importance.sensitivities->of_density(zone)}};
  }
}

Json describe_accuracy(const AccuracyReport &report)
{
  Json accuracy = {{"reached", report.is_reached}, {"cycles", report.cycles.size()}};
  if (!report.cycles.empty())
    accuracy["error"] = report.cycles.back().error;
  accuracy["history"] = Json::array();
  for (const AccuracyCycle &cycle : report.cycles)
    accuracy["history"].push_back({{"cells", cycle.n_cells},
                                   {"degree", cycle.degree},
                                   {"directions", cycle.n_directions},
                                   {"mesh_error", cycle.of_mesh},
                                   {"directions_error", cycle.of_directions},
                                   {"error", cycle.error},
                                   {"seconds", cycle.seconds}});
  return accuracy;
}

Json describe_errors(const Model &model, const std::vector<View> &views,
                     const ErrorEstimate &estimate)
{
  const auto describe_bar = [&](const ErrorBar &bar) {
    Json causes;
    for (int cause = 0; cause < ErrorBar::n_causes(model); ++cause)
      causes[ErrorBar::causes[cause]] = bar.by_cause[cause];
    return causes;
  };
  const auto describe_bars = [&](const std::vector<ErrorBar> &bars) {
    Json list = Json::array();
    for (const ErrorBar &bar : bars)
      list.push_back(describe_bar(bar));
    return list;
  };
  const int n_zones = length(model.zones),
            n_probes = length(estimate.tallies) - 2 * n_zones - length(model.tallies);
  Json result = {{"probes", Json::array()}};
  for (int i = 0; i < n_probes; ++i)
    result["probes"].push_back(describe_bar(estimate.tallies[i]));
  const auto bars_of_zone = [&](const int zone) {
    Json bars = {{"mean_flux", describe_bar(estimate.tallies[n_probes + zone])},
                 {"absorption", describe_bar(estimate.tallies[n_probes + n_zones + zone])}};
    if (zone < length(estimate.group_mean_fluxes))
      bars.update({{"fission_power", describe_bar(estimate.fission_rates[zone])},
                   {"group_mean_flux", describe_bars(estimate.group_mean_fluxes[zone])}});
    return bars;
  };
  describe_zones(model, bars_of_zone, result);
  for (int i = 0; i < length(model.tallies); ++i)
    result["tallies"][model.tallies[i].name] =
      describe_bar(estimate.tallies[n_probes + 2 * n_zones + i]);
  for (const std::vector<ErrorBar> &by_group : estimate.group_probes)
    result["group_probes"].push_back(describe_bars(by_group));
  for (int face = 0; face < 2 * model.dim; ++face)
    result["outflow"][face_keys[face]] = describe_bar(estimate.outflows[face]);
  for (int v = 0; v < length(estimate.radiances); ++v)
    result["radiances"][views[v].name] = describe_bars(estimate.radiances[v]);
  result["integral"] = describe_bar(estimate.integral);
  if (estimate.k_effective)
    result["k_effective"] = describe_bar(*estimate.k_effective);
  if (!estimate.temperatures.empty()) {
    result["temperature"]["probes"] = describe_bars(estimate.temperatures);
    result["radiation_temperature"]["probes"] = describe_bars(estimate.radiation_temperatures);
  }
  result["refine_first"] = ErrorBar::causes[estimate.largest_cause];
  return result;
}

Json describe_balance(const Balance &balance, const int dim)
{
  const auto by_face = [&](const std::array<double, 6> &values) {
    Json faces;
    for (int face = 0; face < 2 * dim; ++face)
      faces[face_keys[face]] = values[face];
    return faces;
  };
  return {{"source", balance.source},
          {"absorption", balance.absorption},
          {"inflow", by_face(balance.inflow)},
          {"outflow", by_face(balance.outflow)},
          {"content_change", balance.content_change()},
          {"imbalance", balance.imbalance()}};
}

void describe_groups(const DiscreteProblem &problem, const State &state, const Tallies &tallies,
                     Json &summary)
{
  const Statistics &statistics = state.statistics;
  const bool has_materials = !problem.model.materials().empty() || length(state.groups) > 1;
  summary["groups"] = state.groups.size();
  if (const std::vector<double> edges = group_edges_of(problem.model); !edges.empty())
    summary["group_edges"] = edges;
  summary["group_probes"] = Json::array();
  for (int i = 0; i < length(tallies.probes); ++i)
    summary["group_probes"].push_back(has_materials ? to_list(tallies.group_probes.col(i))
                                                    : std::vector{tallies.probes[i]});
  if (!has_materials)
    return;
  if (statistics.k_effective)
    summary["k_effective"] = *statistics.k_effective;
  summary["fission_power"] = problem.space.integral(fission_power(problem, state.group_fluxes()));
  summary["balance"]["fission"] = statistics.balance.fission;
  for (const GroupState &group : state.groups)
    summary["group_integrals"].push_back(problem.space.integral(group.scalar_flux));
  for (const GroupBalance &own : statistics.group_balances) {
    Json group = describe_balance(own.balance, problem.dim);
    group.update({{"fission", own.balance.fission},
                  {"scattered_in", own.scattered_in},
                  {"scattered_out", own.scattered_out},
                  {"imbalance", own.with_transfers().imbalance()}});
    summary["group_balance"].push_back(group);
  }
}

void describe_radiances(const std::vector<View> &views, const State &state, Json &summary)
{
  for (int v = 0; v < length(state.radiances); ++v) {
    summary["radiances"][views[v].name] = to_list(state.radiances[v].colwise().sum());
    for (const auto &by_group : state.radiances[v].colwise())
      summary["group_radiances"][views[v].name].push_back(to_list(by_group));
  }
}

void describe_matter(const DiscreteProblem &problem, const State &state,
                     const std::vector<Position> &probes, Json &summary)
{
  const MatterState &matter = *state.matter;
  const auto [of_matter, of_radiation] = temperatures_at(problem, state, probes);
  summary["temperature"] = {
    {"min", matter.range[0]}, {"max", matter.range[1]}, {"probes", of_matter}};
  summary["radiation_temperature"] = {{"min", matter.radiation_range[0]},
                                      {"max", matter.radiation_range[1]},
                                      {"probes", of_radiation}};
  summary["energy"] = {{"initial", matter.initial_energy},
                       {"gained", matter.gained.now},
                       {"lost", matter.lost.now},
                       {"material", matter.material_energy},
                       {"radiation", matter.radiation_energy},
                       {"imbalance", matter.energy_imbalance()}};
}

Json describe_low_rank(const DiscreteProblem &problem, const State &state)
{
  const PassRecord &record = state.statistics.record;
  const PatchStatistics &patches = state.statistics.patches;
  const Model &model = problem.model;
  const auto n_dofs = static_cast<double>(problem.space.n_global_dofs());
  const bool is_local = record.method == Method::local_low_rank;
  const auto compression = [&](const double n_directions) {
    if (is_local)
      return patches.compression * model.n_directions() / n_directions;
    return record.rank() * (n_dofs + n_directions + 1.) / (n_dofs * n_directions);
  };
  Json result = {{"rank", state.statistics.rank()},
                 {"sampled", record.samples.size()},
                 {"compression", compression(model.n_directions())},
                 {"entries", is_local ? patches.entries : compression(model.n_directions())},
                 {"nominal_compression", compression(model.n_nominal_directions())},
                 {"max_oversampling", record.max_oversampling},
                 {"full_qr_count", record.n_full_factorizations},
                 {"orthogonality_failures", record.n_orthogonality_failures},
                 {"singular_values", to_list(record.singular_values)}};
  if (is_local)
    result.update({{"sampled", problem.phase_space.n_directions()},
                   {"singular_values", Json::array()},
                   {"mean_rank", patches.mean_rank},
                   {"energy_rank", patches.largest_energy_rank},
                   {"mean_energy_rank", patches.mean_energy_rank},
                   {"largest_compression", state.statistics.largest_compression}});
  return result;
}

Json describe_comparison(const Comparison &comparison)
{
  const Seconds &seconds = comparison.seconds;
  return {{"converged", comparison.statistics.converged},
          {"iterations", comparison.statistics.n_iterations},
          {"sweeps", comparison.statistics.n_sweeps},
          {"scalar_flux_difference", comparison.scalar_flux_difference},
          {"angular_flux_difference", comparison.angular_flux_difference},
          {"seconds", seconds.sum()},
          {"transport_seconds", seconds.transport},
          {"effective_rank", comparison.effective_rank},
          {"changes", comparison.changes},
          {"singular_values", to_list(comparison.singular_values)}};
}
} // namespace

void write_summary(const DiscreteProblem &problem, const OutputSettings &settings,
                   const State &state, const RunFacts &facts, const Path &path)
{
  const Model &model = problem.model;
  const Space &space = problem.space;
  const Statistics &statistics = state.statistics;
  Json summary = {{"format_version", 1},
                  {"version", version()},
                  {"converged", facts.is_complete(statistics)},
                  {"interrupted", facts.interrupted},
                  {"method", method_name(statistics.record.method)},
                  {"iterations", statistics.n_iterations},
                  {"total_iterations", statistics.total_iterations},
                  {"estimated_error", statistics.estimated_error},
                  {"ranks", problem.communicator.size()},
                  {"threads", n_threads()},
                  {"dimension", problem.dim},
                  {"geometry", name_of(model.geometry, geometry_names)},
                  {"degree", model.discretization.degree},
                  {"cells", problem.grid.n_global_cells()},
                  {"dofs", space.n_global_dofs()},
                  {"directions", problem.phase_space.n_directions()},
                  {"nominal_directions", static_cast<long>(model.n_nominal_directions())},
                  {"angular_rule", name_of(model.discretization.angular_rule, angular_rule_names)},
                  {"scattering_order", problem.phase_space.order},
                  {"sweeps", statistics.n_sweeps}};
  summary["input_files"] = Json::array();
  for (const auto &[entry, file, n_bytes, checksum] : settings.input_files)
    summary["input_files"].push_back(
      {{"entry", entry}, {"path", file}, {"bytes", n_bytes}, {"crc32", checksum}});
  summary["scalar_flux"] = {{"l2", space.norm(state.scalar_flux)},
                            {"integral", space.integral(state.scalar_flux)},
                            {"min", facts.flux_range.first},
                            {"max", facts.flux_range.second}};
  const Tallies tallies = state.tallies(problem, settings.probes);
  summary["probes"] = tallies.probes;
  describe_zones(
    model, [&](const int zone) { return describe_zone(tallies, zone); }, summary);
  summary["tallies"] = describe_tallies(model, state);
  if (facts.importance)
    describe_importance(model, *settings.importance, *facts.importance, summary);
  if (facts.accuracy)
    summary["accuracy"] = describe_accuracy(*facts.accuracy);
  summary["balance"] = describe_balance(statistics.balance, problem.dim);
  describe_groups(problem, state, tallies, summary);
  describe_radiances(settings.radiances, state, summary);
  if (state.matter)
    describe_matter(problem, state, settings.probes, summary);
  if (statistics.record.method != Method::full_rank)
    summary["low_rank"] = describe_low_rank(problem, state);
  if (const PassRecord &record = statistics.record; record.n_coarse_directions > 0) {
    summary["coarse_directions"]["directions"] = record.n_coarse_directions;
    if (record.coarse_difference)
      summary["coarse_directions"]["difference"] = *record.coarse_difference;
  }
  for (const Cycle &cycle : facts.cycles)
    summary["cycles"].push_back({{"cells", cycle.n_cells},
                                 {"iterations", cycle.n_iterations},
                                 {"indicator", cycle.indicator}});
  if (facts.error_estimate)
    summary["error_estimate"] = describe_errors(model, settings.radiances, *facts.error_estimate);
  if (facts.comparison)
    summary["comparison"] = describe_comparison(*facts.comparison);
  if (!model.is_steady())
    summary["time"] = {{"end", statistics.clock.time},
                       {"steps", statistics.step},
                       {"resumed_from_step", facts.resumed_from_step}};
  if (!model.is_steady() && model.time.control == StepControl::adaptive)
    summary["time"]["rejected_steps"] = statistics.clock.n_rejected_steps;
  summary["seconds"] = {{"setup", facts.seconds.setup},
                        {"transport", facts.seconds.transport},
                        {"acceleration", facts.seconds.acceleration},
                        {"iteration", facts.seconds.iteration},
                        {"checks", facts.seconds.checks},
                        {"output", facts.seconds.output},
                        {"total", facts.total_seconds}};
  if (settings.importance)
    summary["seconds"]["adjoint"] = facts.seconds.adjoint;
  summary["peak_memory_mb"] = problem.communicator.max(peak_memory()) / (1 << 20);
  summary["warnings"] = facts.warnings;

  problem.communicator.on_root([&] {
    write_file(path, [&](std::ostream &out) {
      out << summary.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
    });
  });
}
} // namespace ranksweep::internal
