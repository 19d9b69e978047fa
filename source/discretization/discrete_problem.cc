#include <ranksweep/internal/discretization/discrete_problem.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/projection.h>

namespace ranksweep::internal
{
namespace
{
int find_zone(const Model &model, const Position &center)
{
  for (int z = length(model.zones) - 1; z > 0; --z) {
    const Field &where = model.zones[z].where;
    const double value = where(center);
    if (!std::isfinite(value))
      throw InputError(where.entry, text("the value at ", describe(center, model.dim),
                                         " is not finite. Write a condition such as x > 0."));
    if (value != 0.)
      return z;
  }
  return 0;
}

std::vector<int> find_zones(const Model &model, const Grid &grid)
{
  std::vector<int> zones(grid.n_cells());
  grid.communicator.together([&] {
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      zones[cell] = find_zone(model, grid.center(cell));
  });
  return zones;
}

FieldOfCell by_zone(const DiscreteProblem &problem, Field Zone::*field)
{
  return [&problem, field](const int cell) -> const Field & {
    return problem.model.zones[problem.zone_of_cell[cell]].*field;
  };
}
} // namespace

DiscreteProblem::DiscreteProblem(Model checked_model, const Communicator &communicator)
  : model(std::move(checked_model)), dim(model.dim), communicator(communicator),
    grid(model, communicator), space(grid, model.discretization.degree),
    directions(make_directions(dim, model.discretization)), zone_of_cell(find_zones(model, grid)),
    scattering(make_cross_section(space, by_zone(*this, &Zone::scattering))),
    absorption(make_cross_section(space, by_zone(*this, &Zone::absorption)))
{
  check_solvable();
}

bool DiscreteProblem::is_lossless() const
{
  const auto &mirrors = model.reflecting;
  const bool is_closed = std::count(mirrors.begin(), mirrors.begin() + 2L * dim, true) == 2L * dim;
  return model.is_steady() && is_closed && communicator.max(absorption.local_max()) == 0.;
}

void DiscreteProblem::check_solvable() const
{
  if (is_lossless() && communicator.any(!sources(0.).volume.isZero(0.)))
    throw InputError(
      "Boundary/" + face_name(2 * dim - 1),
      "every face is reflecting and there is a source but no absorption, so there is "
      "no steady solution. Add absorption, open a face, or set Time/End time.");
}

std::vector<int> DiscreteProblem::directions_of(const std::vector<int> &octants) const
{
  std::vector<int> result;
  for (const int octant : octants)
    append(result, sequence(octant * directions_per_octant(), directions_per_octant()));
  return result;
}

Vector DiscreteProblem::weights() const
{
  Vector result(n_directions());
  for (int j = 0; j < n_directions(); ++j)
    result[j] = directions[j].weight;
  return result;
}

Sources DiscreteProblem::sources(double time) const
{
  time = std::min(time, model.time.end_time); // The last step may overshoot by round-off.
  Sources result{project(space, by_zone(*this, &Zone::source), time), {}};
  for (int face = 0; face < 2 * dim; ++face)
    result.inflow[face] = project_on_face(space, face, model.inflow[face], time);
  return result;
}

bool DiscreteProblem::sources_depend_on_time() const
{
  return std::any_of(model.zones.begin(), model.zones.end(),
                     [](const Zone &zone) { return zone.source.depends_on_time; }) ||
         std::any_of(model.inflow.begin(), model.inflow.end(),
                     [](const Field &inflow) { return inflow.depends_on_time; });
}

Vector DiscreteProblem::initial_flux() const
{
  return project(
    space, [&](int) -> const Field & { return model.initial_flux; }, 0.);
}

void DiscreteProblem::check_later_sources(const int first_step) const
{
  if (!model.is_steady() && sources_depend_on_time())
    for (int step = first_step; step < model.time.n_steps; ++step)
      sources(model.time_at(step + 1));
}

std::vector<std::string> DiscreteProblem::warnings() const
{
  std::vector<double> counts(model.zones.size());
  for (const int zone : zone_of_cell)
    ++counts[zone];
  communicator.sum_each(counts);

  std::vector<std::string> result;
  for (int z = 1; z < length(counts); ++z)
    if (counts[z] == 0.)
      result.push_back("Region " + model.zones[z].name +
                       " holds no cell: Where is false at every cell centre, or later regions "
                       "cover it.");
  return result;
}
} // namespace ranksweep::internal
