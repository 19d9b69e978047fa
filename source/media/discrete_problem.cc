#include <ranksweep/internal/media/discrete_problem.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/point_sources.h>
#include <ranksweep/internal/discretization/refinement.h>
#include <ranksweep/internal/media/group_media.h>
#include <ranksweep/internal/media/projection.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/group_checks.h>
#include <ranksweep/internal/problem/lattice.h>
#include <ranksweep/internal/problem/library_warnings.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/planck.h>
#include <ranksweep/internal/quadrature/solid.h>

#include <set>
#include <utility>

namespace ranksweep::internal
{
namespace
{
/// What a black body with a temperature sends into one group. A bad temperature is passed on, to be
/// refused.
Field black_body(const Model &model, const Field &temperature, const int group)
{
  constexpr double least_flux = 1e-90; // Far in Wien's tail, and not a mistake in the units.
  Field field{temperature.entry};
  field.depends_on_time = temperature.depends_on_time;
  field.outlines = temperature.outlines;
  field.function = [&temperature, group, planck = Planck(model),
                    fluxes = Spectrum(model.n_groups()),
                    last = -1.](const Position &x, const double time) mutable {
    const double value = temperature(x, time);
    if (!(value >= 0. && std::isfinite(value)))
      return value;
    if (std::exchange(last, value) != value)
      planck.emit(value, fluxes.data());
    return fluxes[group] < least_flux ? 0. : fluxes[group];
  };
  return field;
}

/// A part from a file that sticks out of the box may be in other units. A mirror cuts it on
/// purpose.
std::optional<std::string> warning_on_overhang(const Model &model, const Zone &zone)
{
  constexpr double harmless_share = 1e-3;
  for (int face = 0; zone.where.solid && face < 2 * model.dim; ++face) {
    const int d = face / 2;
    const Box &hull = zone.where.solid->hull, box = box_of(model);
    const double overhang =
      face % 2 == 0 ? box.lower[d] - hull.lower[d] : hull.upper[d] - box.upper[d];
    if (model.surfaces[face].kind != Surface::mirror && !model.is_axis(face) &&
        overhang > harmless_share * box.width(d))
      return text("The part of region ", zone.name, " reaches from ", hull.lower[d], " to ",
                  hull.upper[d], " in ", "xyz"[d], ", so the face ", face_name(face),
                  " cuts it off. Check the planes of Mesh, and the region's Scale.");
  }
  return std::nullopt;
}
} // namespace

DiscreteProblem::DiscreteProblem(Model checked_model, const Communicator &communicator,
                                 std::shared_ptr<Mesh> given_mesh)
  : model(std::move(checked_model)), dim(model.dim), communicator(communicator),
    mesh(given_mesh ? std::move(given_mesh) : make_mesh(model, communicator)),
    grid(model, *mesh, communicator),
    space(grid, model.discretization.degree, /*lumped=*/model.is_thermal()),
    phase_space(space, model.discretization, scattering_order(model)), zones(model, space),
    zone_volumes(zones.integrals(space.one())), materials(zones), exchange(materials),
    media(make_media(materials, exchange)), medium(media[0]), tallies(weigh_tallies(zones))
{
  check_solvable();
}

void DiscreteProblem::check_solvable() const
{
  const bool is_eigenvalue = model.kind == ProblemKind::eigenvalue;
  if (is_eigenvalue && !exchange.has_chain_reaction())
    throw InputError("Problem", exchange.has_fission()
                                  ? "the neutrons of fission never reach a group that causes "
                                    "fission, so k is 0. Check Chi, Nu fission and the scattering."
                                  : "an eigenvalue problem needs fission, but no material with "
                                    "fission covers any cell. Check where it is placed.");
  if (!model.is_steady() || !phase_space.is_closed())
    return;

  // In a closed box, some absorbing group must be within reach of each group that has particles.
  constexpr double round_off = 1e-13;
  const bool absorbs_all =
    communicator.max(make_cross_section(zones, model.by_zone(&Zone::absorption)).local_max()) > 0.;
  const auto absorbs = [&](const int g) {
    return absorbs_all ||
           std::any_of(materials.materials.begin(), materials.materials.end(),
                       [&](const CrossSections *material) {
                         return absorption_of(*material, g) > round_off * material->total[g];
                       });
  };
  const int n = model.n_groups();
  const GroupSources given = group_sources(0.);
  std::vector<bool> fed = is_eigenvalue ? exchange.birth_groups() : std::vector<bool>(n);
  for (int g = 0; g < n; ++g)
    fed[g] = communicator.any(fed[g] || !given[g].volume.isZero(0.) || model.has_angular_sources());
  fed = exchange.reached_from(fed);
  for (int g = 0; g < n; ++g) {
    if (!fed[g] || absorbs(g))
      continue;
    std::vector<bool> next(n);
    next[g] = true;
    next = exchange.reached_from(next);
    const std::vector<int> all = sequence(0, n);
    if (std::none_of(all.begin(), all.end(),
                     [&](const int other) { return next[other] && absorbs(other); }))
      throw InputError("Boundary/" + face_name(2 * dim - 1),
                       text("every face is reflecting, white or periodic, and there is ",
                            is_eigenvalue ? "fission" : "a source", " but no absorption",
                            n > 1 ? text(" for the particles of group ", g + 1) : "",
                            is_eigenvalue ? ", so k is infinite. Add absorption, or open a face."
                                          : ", so there is no steady solution. Add absorption, "
                                            "open a face, or set Time/End time."));
  }
}

GroupSources DiscreteProblem::group_sources(double time, const bool with_points) const
{
  time = std::min(time, model.time.end_time); // The last step may overshoot by round-off.
  GroupSources result(model.n_groups(), no_sources(space));

  // All sources that have one spectrum are projected together.
  std::set<Spectrum> spectra;
  for (const Zone &zone : model.zones)
    spectra.insert(zone.spectrum);
  for (const PointEmitter &source : model.point_sources)
    spectra.insert(source.spectrum);
  const Field zero;
  for (const Spectrum &spectrum : spectra) {
    FieldsByZone fields;
    for (const Zone &zone : model.zones)
      fields.push_back(zone.spectrum == spectrum ? &zone.source : &zero);
    std::vector<PointEmitter> points;
    std::copy_if(
      model.point_sources.begin(), model.point_sources.end(), std::back_inserter(points),
      [&](const PointEmitter &source) { return with_points && source.spectrum == spectrum; });
    Vector volume = project(zones, fields, time);
    add_point_sources(space, points, time, volume);
    for (int g = 0; g < length(result); ++g)
      result[g].volume += factor_of(spectrum, g) * volume;
  }
  for (int face = 0; face < 2 * dim; ++face) {
    if (model.thermal.is_black_body[face]) {
      for (int g = 0; g < length(result); ++g) {
        result[g].inflow[face] =
          project_on_face(zones, face, black_body(model, model.inflow[face], g), time);
        result[g].has_inflow[face] = true;
      }
      continue;
    }
    const Vector trace = project_on_face(zones, face, model.inflow[face], time);
    for (int g = 0; g < length(result); ++g) {
      const double factor = factor_of(model.inflow_spectra[face], g);
      result[g].inflow[face] = factor * trace;
      result[g].has_inflow[face] = factor > 0. && !model.inflow[face].is_zero();
    }
  }
  for (const BeamSource &beam : model.beams) {
    const Vector trace = project_on_face(zones, beam.face, beam.current, time);
    for (int g = 0; g < length(result); ++g)
      result[g].beams.emplace_back(factor_of(beam.spectrum, g) * trace);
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
  std::vector<std::string> result =
    library_warnings(model, {zone_volumes.data(), zone_volumes.data() + zone_volumes.size()});
  append(result, group_warnings(model));
  if (const auto warning = warning_on_order(model))
    result.push_back(*warning);
  for (int z = 1; z < zone_volumes.size(); ++z)
    if (zone_volumes[z] == 0.)
      result.push_back(text("Region ", model.zones[z].name, " holds no cell: ",
                            model.zones[z].where.solid ? "its part is absent " : "Where is false ",
                            zones.resolves_outlines ? "everywhere" : "at every cell centre",
                            ", or later regions cover it."));
  for (int z = 1; z < zone_volumes.size(); ++z)
    if (const auto warning = warning_on_overhang(model, model.zones[z]))
      result.push_back(*warning);
  if (model.has_lattice()) {
    if (const int n_pins = n_pins_outside(model.lattice, dim, box_of(model), model.surfaces);
        n_pins > 0)
      result.push_back(text("The box leaves out ", n_pins,
                            " of the lattice's pins. Check the planes of Mesh against the "
                            "lattice's Map, Pitch and Corner."));
  }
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
