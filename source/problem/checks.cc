#include <ranksweep/internal/problem/checks.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/domain_checks.h>
#include <ranksweep/internal/problem/group_checks.h>
#include <ranksweep/internal/problem/thermal_checks.h>

#include <cmath>
#include <set>

namespace ranksweep::internal
{
namespace
{
// Products of a few such numbers still fit a double.
constexpr double smallest_scale = 1e-30;
constexpr double largest_scale = 1e30;

/// What depends on time is surveyed in every step before the first is made. For so many steps that
/// takes an hour or so, and their tables fill tens of gigabytes.
constexpr int max_surveyed_steps = 100'000'000;

void require(const bool holds, const std::string &entry, const double value,
             const std::string &allowed)
{
  if (!holds)
    throw InputError(entry, text(value, " is out of range. Give ", allowed, "."));
}

void require_scale(const std::string &entry, const double value)
{
  require(value >= smallest_scale && value <= largest_scale, entry, value,
          text("a positive number, from ", smallest_scale, " to ", largest_scale));
}

void require_fraction(const std::string &entry, const double value)
{
  require(value > 0. && value < 1., entry, value, "a number above 0 and below 1");
}

void require_positive(const std::string &entry, const double value)
{
  require(value > 0. && std::isfinite(value), entry, value, "a positive number");
}

void check_axis(const Axis &axis, const std::string &prefix)
{
  const std::string planes = prefix + " planes", cells = prefix + " cells";
  if (axis.planes.size() < 2)
    throw InputError(planes, "there are fewer than two planes. Give both ends, as in: -1, 1.");
  for (std::size_t i = 0; i < axis.planes.size(); ++i) {
    require(std::abs(axis.planes[i]) <= largest_scale, planes, axis.planes[i],
            text("coordinates of at most ", largest_scale, " in size"));
    if (i > 0 && axis.planes[i] <= axis.planes[i - 1])
      throw InputError(planes, text(axis.planes[i], " follows ", axis.planes[i - 1],
                                    ". Give increasing planes, and write decimals with a point."));
  }
  if (axis.cells.size() + 1 != axis.planes.size())
    throw InputError(cells, text("the number of counts is ", axis.cells.size(),
                                 ", but that of the intervals between the planes is ",
                                 axis.planes.size() - 1,
                                 ". Give one count an interval, and write decimal planes with "
                                 "a point."));

  for (std::size_t i = 0; i < axis.cells.size(); ++i) {
    require(axis.cells[i] >= 1, cells, axis.cells[i], "at least 1 cell an interval");
    const double width = (axis.planes[i + 1] - axis.planes[i]) / axis.cells[i];
    if (is_lost_to_round_off(width, axis.planes[i]))
      throw InputError(planes, text("cells of width ", width, " at ", axis.planes[i],
                                    " are lost to round-off. Move the planes apart."));
  }
}

void check_time(const TimeStepping &time)
{
  if (time.end_time != 0.)
    require_scale("Time/End time", time.end_time);
  require(time.n_steps >= 1, "Time/Steps", time.n_steps, "at least 1");
  require_scale("Time/Speed", time.speed);
  require_fraction("Time/Step tolerance", time.step_tolerance);
  double last = 0.;
  for (const double output_time : time.output_times) {
    require((output_time <= time.end_time || is_same_time(output_time, time.end_time)) &&
              (output_time > last || (output_time == 0. && last == 0.)),
            "Time/Output times", output_time,
            text("increasing times up to End time, which is ", time.end_time));
    last = output_time;
  }
}

void check_surveyed_steps(const Model &model)
{
  if (const auto entry = entry_that_uses_time(model);
      entry && model.time.n_steps > max_surveyed_steps)
    throw InputError(
      "Time/Steps",
      text(model.time.n_steps, " steps are too many, as ", *entry,
           " depends on t and is examined in each. Give at most ", max_surveyed_steps,
           ". With Step control = adaptive, a few steps become shorter where they need to."));
}

void check_listed_directions(const std::vector<Direction> &directions, const int dim)
{
  const std::string entry = "Discretization/Directions file";
  if (directions.empty())
    throw InputError(entry, "Angular rule = file needs a list of directions. Name one here.");
  for (int j = 0; j < length(directions); ++j)
    if (const auto fault = fault_of(directions[j], dim))
      throw InputError(entry, text("direction ", j + 1, " ", *fault));
  if (const auto fault = fault_of_weights(directions, dim))
    throw InputError(entry, *fault);
}

void check_point_sources(const Model &model)
{
  std::set<std::string> names;
  for (const PointEmitter &source : model.point_sources) {
    const std::string section = "Medium/Point source " + source.name;
    if (!names.insert(source.name).second)
      throw InputError(section, "two point sources have this name. Rename one.");
    if (!is_inside(model, source.position))
      throw InputError(section + "/Position", "the point " + describe(source.position, model.dim) +
                                                " is outside the mesh. Move it into the box.");
  }
}

void check_angular_fields(const Model &model)
{
  for (const AngularField *field : model.angular_fields()) {
    if (model.kind != ProblemKind::fixed_source)
      throw InputError(field->entry, "an eigenvalue or thermal problem cannot have this. Remove "
                                     "it, or set Problem::kind to fixed_source.");
    if (model.discretization.angular_rule == AngularRule::adaptive)
      throw InputError(field->entry, "the adaptive angular rule does not follow a function of the "
                                     "direction. Use another rule.");
  }
  if (model.initial_angular_flux.function && model.is_steady())
    throw InputError(model.initial_angular_flux.entry,
                     "a steady problem has no initial flux. Remove it, or set an end time.");
}
} // namespace

std::optional<std::string> entry_that_uses_time(const Model &model)
{
  if (model.is_steady())
    return std::nullopt;
  for (const Field *field : model.source_fields())
    if (field->depends_on_time)
      return field->entry;
  for (const Zone &zone : model.zones)
    for (const ThermalLaw *law : {&zone.thermal_absorption, &zone.thermal_scattering})
      if (law->uses_time)
        return law->entry;
  return std::nullopt;
}

void check(const Discretization &discretization, const Domain &domain)
{
  const int dim = domain.dim;
  require(dim >= 1 && dim <= 3, "Dimension", dim, "1, 2 or 3");
  const int degree = discretization.degree;
  require(degree >= 1 && degree <= 4, "Discretization/Degree", degree, "a degree from 1 to 4");
  const int azimuthal = discretization.n_azimuthal_angles;
  require(
    !domain.has_azimuths() || (azimuthal >= 4 && azimuthal <= max_angles && azimuthal % 4 == 0),
    "Discretization/Azimuthal angles", azimuthal, text("a multiple of 4, from 4 to ", max_angles));
  const int polar = discretization.n_polar_angles;
  require(polar >= 2 && polar <= max_angles && polar % 2 == 0, "Discretization/Polar angles", polar,
          text("an even number, from 2 to ", max_angles));
  require(discretization.angular_tolerance >= least_angular_tolerance &&
            discretization.angular_tolerance < 1.,
          "Discretization/Angular tolerance", discretization.angular_tolerance,
          text("a number from ", least_angular_tolerance, " to below 1"));
  if (is_listed(discretization))
    return check_listed_directions(discretization.directions, dim);
  if (discretization.polar_rule == PolarRule::double_gauss && polar == 2)
    throw InputError(
      "Discretization/Polar rule",
      "double gauss with 2 polar angles does not integrate the square of the cosine, "
      "so it misses the diffusion limit. Give 4 or more Polar angles, or use gauss.");
}

void check(const Model &model)
{
  check(model.discretization, model);
  for (int d = 0; d < model.dim; ++d)
    check_axis(model.mesh[d], "Mesh/" + axis_name(d));
  check_domain(model);
  check_time(model.time);
  check_surveyed_steps(model);
  require(model.outline_levels >= 0, "Mesh/Refinement/Outline levels", model.outline_levels,
          "0 or more");
  require(model.n_cycles >= 0, "Mesh/Refinement/Cycles", model.n_cycles, "0 or more");
  if (model.n_cycles > 0 && !model.is_steady())
    throw InputError("Mesh/Refinement/Cycles",
                     "only a steady problem can adapt its mesh. Set Cycles = 0 and refine by "
                     "Levels, or leave out Time/End time.");

  std::set<std::string> names;
  for (std::size_t z = 1; z < model.zones.size(); ++z)
    if (!names.insert(model.zones[z].name).second)
      throw InputError("Medium/Region " + model.zones[z].name,
                       "two regions have this name. Rename one.");
  if (model.discretization.angular_rule == AngularRule::adaptive && !model.is_steady())
    throw InputError("Discretization/Angular rule",
                     "only a steady problem can adapt its directions. Use quadruple range, or name "
                     "the directions.csv of a steady run as Directions file.");
  check_point_sources(model);
  check_angular_fields(model);
  check_thermal(model);
  check_groups(model);
  check_anisotropy(model);
}

void check(const Model &model, const SolverSettings &settings)
{
  check(model);
  check(settings);
  check_domain(model, settings);
  if (model.is_thermal() && settings.stopping_rule == StoppingRule::absolute_change)
    throw InputError("Solver/Stopping rule",
                     "absolute change does not apply to a thermal problem. Use relative error.");
  if (settings.stopping_rule == StoppingRule::pointwise_error && !model.is_steady() &&
      settings.method != Method::automatic && settings.method != Method::full_rank)
    throw InputError("Solver/Stopping rule",
                     "pointwise error does not apply to time steps in low rank, as truncation "
                     "loses the small fluxes. Set Method = full rank, or use relative error.");
}

void check(const LowRankSettings &settings)
{
  const std::string section = "Solver/Low rank/";
  require(settings.n_samples_per_step >= 1, section + "Samples per step",
          settings.n_samples_per_step, "at least 1");
  require(settings.n_candidates >= settings.n_samples_per_step, section + "Candidates",
          settings.n_candidates,
          text("at least as many as Samples per step, which is ", settings.n_samples_per_step));
  if (settings.residual_tolerance)
    require_positive(section + "Residual tolerance", *settings.residual_tolerance);
  if (settings.flux_tolerance)
    require_positive(section + "Flux tolerance", *settings.flux_tolerance);
  if (const auto value = settings.truncation_tolerance)
    require(*value >= 0. && *value < 1., section + "Truncation tolerance", *value,
            "a number from 0 to below 1");
  require_fraction(section + "Orthogonality tolerance", settings.orthogonality_tolerance);
  require(settings.max_projections >= 0 && settings.max_projections <= 100,
          section + "Maximum projections", settings.max_projections, "a number from 0 to 100");
}

void check(const SolverSettings &settings)
{
  if (settings.stopping_rule != StoppingRule::absolute_change) {
    require_fraction("Solver/Tolerance", settings.tolerance);
  } else {
    require_positive("Solver/Tolerance", settings.tolerance);
    if (settings.iteration != Iteration::source_iteration)
      throw InputError("Solver/Stopping rule",
                       "absolute change does not apply to gmres. Set Iteration = source iteration, "
                       "or use relative error.");
  }
  require(settings.max_iterations >= 1, "Solver/Maximum iterations", settings.max_iterations,
          "at least 1");
  check(settings.low_rank);
}
} // namespace ranksweep::internal
