#include <ranksweep/internal/output/summary.h>

#include <ranksweep/internal/base/machine.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/base/version.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/projection.h>

#include <nlohmann/json.hpp>

namespace ranksweep::internal
{
namespace
{
using Json = nlohmann::ordered_json;

std::vector<double> to_list(const Vector &values)
{
  return {values.begin(), values.end()};
}

Json region_tallies(const DiscreteProblem &problem, const Vector &scalar_flux)
{
  const Vector volumes = problem.zones.integrals(problem.space.one());
  const Vector fluxes = problem.zones.integrals(scalar_flux);
  const Vector absorbed = reaction_rates(problem.zones, problem.model.by_zone(&Zone::absorption),
                                         problem.medium.absorption, scalar_flux);
  Json regions = Json::object();
  for (int z = 1; z < volumes.size(); ++z)
    regions[problem.model.zones[z].name] = {{"volume", volumes[z]},
                                            {"mean_flux", ratio(fluxes[z], volumes[z])},
                                            {"absorption", absorbed[z]}};
  return regions;
}

Json describe_balance(const Balance &balance, const int dim)
{
  const auto by_face = [&](const std::array<double, 6> &values) {
    constexpr std::array names = {"x_lower", "x_upper", "y_lower", "y_upper", "z_lower", "z_upper"};
    Json faces;
    for (int face = 0; face < 2 * dim; ++face)
      faces[names[face]] = values[face];
    return faces;
  };
  return {{"source", balance.source},
          {"absorption", balance.absorption},
          {"inflow", by_face(balance.inflow)},
          {"outflow", by_face(balance.outflow)},
          {"content_change", balance.content_change()},
          {"imbalance", balance.imbalance()}};
}

Json describe_low_rank(const DiscreteProblem &problem, const StepRecord &record)
{
  const Model &model = problem.model;
  const auto n_dofs = static_cast<double>(problem.space.n_global_dofs());
  const auto compression = [&](const double n_directions) {
    return record.rank() * (n_dofs + n_directions + 1.) / (n_dofs * n_directions);
  };
  return {{"rank", record.rank()},
          {"sampled", record.samples.size()},
          {"compression", compression(model.n_directions())},
          {"nominal_compression", compression(model.n_nominal_directions())},
          {"max_oversampling", record.max_oversampling},
          {"full_qr_count", record.n_full_factorizations},
          {"orthogonality_failures", record.n_orthogonality_failures},
          {"singular_values", to_list(record.singular_values)}};
}

Json describe_comparison(const Comparison &comparison)
{
  const Seconds &seconds = comparison.seconds;
  return {{"converged", comparison.statistics.converged},
          {"iterations", comparison.statistics.n_iterations},
          {"sweeps", comparison.statistics.n_sweeps},
          {"scalar_flux_difference", comparison.scalar_flux_difference},
          {"angular_flux_difference", comparison.angular_flux_difference},
          {"seconds", seconds.setup + seconds.transport + seconds.acceleration},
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
                  {"converged", statistics.converged && !facts.interrupted},
                  {"interrupted", facts.interrupted},
                  {"method", method_name(statistics.record.method)},
                  {"iterations", statistics.n_iterations},
                  {"total_iterations", statistics.total_iterations},
                  {"estimated_error", statistics.estimated_error},
                  {"ranks", problem.communicator.size()},
                  {"threads", n_threads()},
                  {"dimension", problem.dim},
                  {"degree", model.discretization.degree},
                  {"cells", problem.grid.n_global_cells()},
                  {"dofs", space.n_global_dofs()},
                  {"directions", problem.phase_space.n_directions()},
                  {"nominal_directions", static_cast<long>(model.n_nominal_directions())},
                  {"sweeps", statistics.n_sweeps}};
  summary["scalar_flux"] = {{"l2", space.norm(state.scalar_flux)},
                            {"integral", space.integral(state.scalar_flux)},
                            {"min", facts.flux_range.first},
                            {"max", facts.flux_range.second}};
  summary["probes"] = point_values(space, state.scalar_flux, settings.probes);
  summary["regions"] = region_tallies(problem, state.scalar_flux);
  summary["balance"] = describe_balance(statistics.balance, problem.dim);
  if (statistics.record.method != Method::full_rank)
    summary["low_rank"] = describe_low_rank(problem, statistics.record);
  for (const Cycle &cycle : facts.cycles)
    summary["cycles"].push_back({{"cells", cycle.n_cells},
                                 {"iterations", cycle.n_iterations},
                                 {"indicator", cycle.indicator}});
  if (facts.comparison)
    summary["comparison"] = describe_comparison(*facts.comparison);
  if (!model.is_steady())
    summary["time"] = {{"end", model.time_at(statistics.step)},
                       {"steps", statistics.step},
                       {"resumed_from_step", facts.resumed_from_step}};
  summary["seconds"] = {{"setup", facts.seconds.setup},
                        {"transport", facts.seconds.transport},
                        {"acceleration", facts.seconds.acceleration},
                        {"output", facts.seconds.output},
                        {"total", facts.total_seconds}};
  summary["peak_memory_mb"] = problem.communicator.max(peak_memory()) / (1 << 20);
  summary["warnings"] = facts.warnings;

  problem.communicator.on_root([&] {
    write_file(path, [&](std::ostream &out) {
      out << summary.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
    });
  });
}
} // namespace ranksweep::internal
