#include <ranksweep/internal/drivers/traced_results.h>

#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/drivers/beam_radiances.h>
#include <ranksweep/internal/rays/point_flux.h>
#include <ranksweep/internal/rays/streaming_paths.h>

namespace ranksweep::internal
{
namespace
{
Vector values_at(const Space &space, const Vector &field, const std::vector<Position> &points)
{
  const std::vector<double> values = point_values(space, field, points);
  return Eigen::Map<const Vector>(values.data(), length(values));
}

/// For each group, the ψ that Lambertian faces send back.
std::vector<FaceFields> diffuse_radiances(const DiscreteProblem &problem, const GroupSolves &solves,
                                          const State &state)
{
  std::vector<FaceFields> result(state.groups.size());
  for (int face = 0; face < 2 * problem.dim; ++face) {
    const Surface &surface = problem.model.surfaces[face];
    if (surface.kind != Surface::lambertian)
      continue;
    const Matrix currents = solves.half_currents(face / 2);
    for (int g = 0; g < length(result); ++g)
      result[g][face] = surface.value * (currents.col(2 * g + 1 - face % 2) /
                                           problem.phase_space.unit_current(face / 2) +
                                         4. * solves.beams.current_to(face, state.groups[g]));
  }
  return result;
}
} // namespace

Matrix fluxes_at(const DiscreteProblem &problem, const State &state,
                 const std::vector<Position> &points)
{
  Matrix values(length(state.groups), length(points));
  std::optional<RayMesh> mesh;
  if (traces_point_sources(problem.model) && !points.empty())
    mesh.emplace(problem);
  for (int g = 0; g < values.rows(); ++g) {
    const GroupState &group = state.groups[g];
    values.row(g) = values_at(problem.space, group.scalar_flux, points);
    if (!mesh)
      continue;
    const PointFlux flux(*mesh, g, 0);
    const Vector rest = values_at(problem.space, group.scalar_flux - group.points.col(0), points);
    for (int i = 0; i < length(points); ++i)
      if (const std::optional<double> exact = flux.at(points[i]))
        values(g, i) = rest[i] + *exact;
  }
  return values;
}

void trace_results(const DiscreteProblem &problem, const GroupSolves &solves,
                   const RunOptions &options, State &state)
{
  const std::vector<Position> probes = options.probes.value_or(std::vector<Position>());
  const bool traces_probes = options.traces_probes && !probes.empty();
  if (traces_probes || traces_point_sources(problem.model))
    state.probes = fluxes_at(problem, state, probes);
  if (!traces_probes && options.views.empty())
    return;

  const int n_groups = length(state.groups);
  const RayMesh mesh(problem);
  const GroupSources without_points = problem.group_sources(0., /*with_points=*/false);
  const bool projects_points =
    !problem.model.point_sources.empty() && !traces_point_sources(problem.model);
  const GroupSources sources = projects_points ? problem.group_sources(0.) : without_points;
  const std::vector<Matrix> emitted =
    emitted_by(problem, solves.all_moments(), 1. / state.statistics.k_effective.value_or(1.));
  const std::vector<Spot> paths =
    traces_probes ? find_streaming_paths(problem, /*is_quick=*/false) : std::vector<Spot>();
  const std::vector<FaceFields> diffuse = diffuse_radiances(problem, solves, state);
  std::optional<BeamRadiances> beams;
  if (!options.views.empty())
    beams.emplace(problem, solves, state);

  state.radiances.clear();
  for (const View &view : options.views)
    state.radiances.emplace_back(n_groups, length(view.directions));
  for (int g = 0; g < n_groups; ++g) {
    const RayTracer tracer(mesh, g);
    const RayIntegral integral(tracer, solves.collided(g), diffuse[g]);
    if (traces_probes) {
      const TracedFlux flux(integral, emitted[g], sources[g], without_points[g]);
      state.probes.row(g) -= values_at(problem.space, solves.collided(g), probes);
      for (int i = 0; i < length(probes); ++i)
        state.probes(g, i) += flux.scalar(probes[i], paths, options.tracing_tolerance);
    }
    if (!beams)
      continue;
    const TracedFlux flux(integral, emitted[g] - beams->as_solved(g), sources[g],
                          without_points[g]);
    for (int v = 0; v < length(options.views); ++v) {
      const View &view = options.views[v];
      state.radiances[v].row(g) =
        flux.angular(view.position, view.directions) + beams->scattered_once(integral, view);
    }
  }
  if (beams)
    beams->add_azimuthal_modes(mesh, options.views, state.radiances);
  for (Matrix &values : state.radiances)
    values /= 4. * M_PI;
}
} // namespace ranksweep::internal
