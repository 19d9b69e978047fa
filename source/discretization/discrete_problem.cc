#include <ranksweep/internal/discretization/discrete_problem.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/point_sources.h>
#include <ranksweep/internal/discretization/projection.h>
#include <ranksweep/internal/discretization/refinement.h>

namespace ranksweep::internal
{
DiscreteProblem::DiscreteProblem(Model checked_model, const Communicator &communicator,
                                 std::shared_ptr<Mesh> given_mesh)
  : model(std::move(checked_model)), dim(model.dim), communicator(communicator),
    mesh(given_mesh ? std::move(given_mesh) : make_mesh(model, communicator)),
    grid(model, *mesh, communicator), space(grid, model.discretization.degree),
    phase_space(space, make_directions(dim, model.discretization), model.reflecting),
    zones(model, space), zone_volumes(zones.integrals(space.one())),
    medium{make_cross_section(zones, model.by_zone(&Zone::scattering)),
           make_cross_section(zones, model.by_zone(&Zone::absorption))}
{
  check_solvable();
}

void DiscreteProblem::check_solvable() const
{
  if (model.is_steady() && phase_space.is_closed() &&
      communicator.max(medium.absorption.local_max()) == 0. &&
      communicator.any(!sources(0.).volume.isZero(0.)))
    throw InputError(
      "Boundary/" + face_name(2 * dim - 1),
      "every face is reflecting and there is a source but no absorption, so there is "
      "no steady solution. Add absorption, open a face, or set Time/End time.");
}

Sources DiscreteProblem::sources(double time) const
{
  time = std::min(time, model.time.end_time); // The last step may overshoot by round-off.
  Sources result{project(zones, model.by_zone(&Zone::source), time), {}};
  add_point_sources(space, model.point_sources, time, result.volume);
  for (int face = 0; face < 2 * dim; ++face) {
    result.inflow[face] = project_on_face(zones, face, model.inflow[face], time);
    result.has_inflow[face] = !model.inflow[face].is_zero();
  }
  return result;
}

bool DiscreteProblem::sources_depend_on_time() const
{
  const std::vector<const Field *> fields = model.source_fields();
  return std::any_of(fields.begin(), fields.end(),
                     [](const Field *field) { return field->depends_on_time; });
}

Vector DiscreteProblem::initial_flux() const
{
  return project(zones, FieldsByZone(model.zones.size(), &model.initial_flux), 0.);
}

void DiscreteProblem::check_later_sources(const int first_step) const
{
  if (!model.is_steady() && sources_depend_on_time())
    for (int step = first_step; step < model.time.n_steps; ++step)
      sources(model.time_at(step + 1));
}

std::vector<std::string> DiscreteProblem::warnings() const
{
  std::vector<std::string> result;
  for (int z = 1; z < zone_volumes.size(); ++z)
    if (zone_volumes[z] == 0.)
      result.push_back(text("Region ", model.zones[z].name, " holds no cell: Where is false ",
                            zones.resolves_outlines ? "everywhere" : "at every cell centre",
                            ", or later regions cover it."));
  if (const WorstPlace place = zones.unresolved(); place.size > 0.)
    result.push_back(text("The cell at ", describe(place.x, dim),
                          " holds too many outlines or jumps to resolve, so it is only sampled. "
                          "Use more cells, or Mesh/Refinement/Levels there."));
  if (!model.levels.is_zero() && !grid.is_refined())
    result.push_back(model.levels.entry + " refines no cell: it is below 0.5 wherever it was "
                                          "sampled. Widen the place, or use more cells.");
  return result;
}
} // namespace ranksweep::internal
