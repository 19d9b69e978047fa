// Between a Problem<dim>, as a program holds it, and the Model.
#include <ranksweep/internal/problem/model.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/field_function.h>
#include <ranksweep/internal/problem/lattice.h>
#include <ranksweep/problem/problem.h>

#include <algorithm>
#include <typeinfo>

namespace ranksweep::internal
{
namespace
{
template <int dim>
Field make_field(const std::string &entry, const Coefficient<dim> &coefficient,
                 const bool may_depend_on_time = false)
{
  Field field{entry};
  if (!coefficient)
    return field;

  const dealii::Function<dim> &function = *coefficient;
  if (const auto *expression = dynamic_cast<const FieldFunction<dim> *>(&function)) {
    field = expression->field;
    field.depends_on_time = field.depends_on_time && may_depend_on_time;
    return field;
  }
  if (typeid(function) == typeid(dealii::Functions::ConstantFunction<dim>)) {
    field.constant = function.value(dealii::Point<dim>());
    return field;
  }

  field.depends_on_time = may_depend_on_time;
  field.function = [coefficient, may_depend_on_time](const Position &x, const double time) {
    if (may_depend_on_time && coefficient->get_time() != time)
      coefficient->set_time(time);
    return coefficient->value(to_point<dealii::Point<dim>>(x));
  };
  return field;
}

template <int dim>
AngularField make_angular_field(const std::string &entry, const AngularFunction<dim> &function)
{
  if (!function)
    return {};
  return {entry,
          [function](const Position &x, const Position &omega, const double time, const int group) {
            return function(to_point<dealii::Point<dim>>(x), omega, time, group);
          }};
}

/// A law as a Problem holds it. make_law() takes it out again, with all that is known of it.
template <int dim>
struct LawFunction {
  double operator()(const dealii::Point<dim> &point, const double time, const double temperature,
                    const double energy) const
  {
    Position x = {};
    for (int d = 0; d < dim; ++d)
      x[d] = point[d];
    return law(x, time, temperature, energy);
  }

  ThermalLaw law;
};

template <int dim>
ThermalLaw make_law(const std::string &entry, const ThermalFunction<dim> &function)
{
  if (const auto *wrapped = function.template target<LawFunction<dim>>())
    return wrapped->law;
  return {entry, [function](const Position &x, const double time, const double temperature,
                            const double energy) {
            return function(to_point<dealii::Point<dim>>(x), time, temperature, energy);
          }};
}

template <int dim>
ThermalFunction<dim> make_function(const ThermalLaw &law, const ThermalLaw &inherited)
{
  return law.entry == inherited.entry ? ThermalFunction<dim>() : LawFunction<dim>{law};
}

/// Moves the cross sections of a zone into its laws.
template <int dim>
void make_thermal(const std::string &section, const Material<dim> &material, Zone &zone)
{
  const auto take = [](const std::string &entry, const ThermalFunction<dim> &function, Field &field,
                       ThermalLaw &law) {
    if (function)
      law = make_law<dim>(entry, function);
    else if (!field.entry.empty())
      law = {entry, [field](const Position &x, double, double, double) { return field(x); },
             field.function != nullptr, false};
    field = Field();
  };
  take(section + "/Scattering", material.thermal_scattering, zone.scattering,
       zone.thermal_scattering);
  take(section + "/Absorption", material.thermal_absorption, zone.absorption,
       zone.thermal_absorption);
  if (material.material_energy)
    zone.material_energy = make_law<dim>(section + "/Material energy", material.material_energy);
}

template <int dim>
Zone make_zone(const std::string &section, const Material<dim> &material, Zone zone,
               const ProblemKind kind)
{
  if (material.cross_sections) {
    zone.set_material(material.cross_sections);
  } else {
    if (material.scattering || material.absorption)
      zone.material = nullptr;
    if (material.scattering)
      zone.scattering = make_field<dim>(section + "/Scattering", material.scattering);
    if (material.absorption)
      zone.absorption = make_field<dim>(section + "/Absorption", material.absorption);
  }
  if (!material.source_spectrum.empty())
    zone.spectrum = material.source_spectrum;
  if (!material.phase_function.empty())
    zone.phase_function = material.phase_function;
  if (material.source)
    zone.source = make_field<dim>(section + "/Source", material.source, true);
  if (kind == ProblemKind::thermal)
    make_thermal(section, material, zone);
  return zone;
}

template <int dim>
Surface make_surface(const Face<dim> &given, const int face)
{
  const std::array kinds = {given.reflecting, given.periodic, given.albedo.has_value(),
                            given.refractive_index.has_value()};
  if (std::count(kinds.begin(), kinds.end(), true) > 1)
    throw InputError("Boundary/" + face_name(face),
                     "a face can have only one of reflecting, periodic, albedo and "
                     "refractive_index. Remove the others.");
  if (given.albedo)
    return Surface::with_albedo(*given.albedo);
  if (given.refractive_index)
    return Surface::with_index(*given.refractive_index);
  return {given.reflecting ? Surface::mirror : given.periodic ? Surface::periodic : Surface::open};
}

/// Empty unless an entry has set the field. One that was copied from `inherited` has not been set.
template <int dim>
Coefficient<dim> make_coefficient(const Field &field, const Field &inherited = Field())
{
  if (field.entry == inherited.entry)
    return nullptr;
  return std::make_shared<FieldFunction<dim>>(field);
}

template <int dim>
Material<dim> make_material(const Zone &zone, const Zone &inherited)
{
  return {make_coefficient<dim>(zone.scattering, inherited.scattering),
          make_coefficient<dim>(zone.absorption, inherited.absorption),
          make_coefficient<dim>(zone.source, inherited.source),
          zone.material == inherited.material ? nullptr : zone.material,
          zone.spectrum == inherited.spectrum ? SourceSpectrum() : zone.spectrum,
          zone.phase_function == inherited.phase_function ? PhaseFunction() : zone.phase_function,
          make_function<dim>(zone.material_energy, inherited.material_energy),
          make_function<dim>(zone.thermal_absorption, inherited.thermal_absorption),
          make_function<dim>(zone.thermal_scattering, inherited.thermal_scattering)};
}
} // namespace

template <int dim>
Model make_model(const Problem<dim> &problem)
{
  Model model;
  model.dim = dim;
  model.geometry = problem.geometry;
  std::copy(problem.mesh.begin(), problem.mesh.end(), model.mesh.begin());
  model.levels = make_field<dim>("Mesh/Refinement/Levels", problem.refinement.levels);
  model.n_cycles = problem.refinement.n_cycles;
  model.outline_levels = problem.refinement.outline_levels;
  model.discretization = problem.discretization;
  model.time = problem.time;
  model.initial_flux = make_field<dim>("Time/Initial flux", problem.initial_flux);
  model.angular_source = make_angular_field<dim>("Problem::angular_source", problem.angular_source);
  model.initial_angular_flux =
    make_angular_field<dim>("Problem::initial_angular_flux", problem.initial_angular_flux);

  model.zones = {make_zone("Medium", problem.medium, Zone(), problem.kind)};
  model.kind = problem.kind;
  model.thermal.radiation_constant = problem.thermal.radiation_constant;
  model.thermal.group_edges = problem.thermal.group_edges;
  model.thermal.opacity_mean = problem.thermal.opacity_mean;
  model.thermal.initial_temperature =
    make_field<dim>("Thermal/Initial temperature", problem.thermal.initial_temperature);
  if (problem.thermal.initial_radiation_temperature)
    model.thermal.initial_radiation_temperature = make_field<dim>(
      "Thermal/Initial radiation temperature", problem.thermal.initial_radiation_temperature);
  model.initial_spectrum = problem.initial_spectrum;
  model.lattice = problem.lattice;
  check(model.lattice, dim);
  model.add_pin_zones();
  for (const Region<dim> &region : problem.regions) {
    const std::string section = "Medium/Region " + region.name;
    Zone zone = make_zone(section, region.material, model.zones[0], problem.kind);
    zone.name = region.name;
    zone.where = make_field<dim>(section + "/Where", region.where);
    model.zones.push_back(zone);
  }
  // A program cannot say that it leaves the default, but with groups it hardly means it.
  Zone &medium = model.zones[0];
  medium.has_default_scattering =
    !medium.scattering.function && medium.scattering.constant == 1. && model.n_groups() > 1;

  for (const PointSource<dim> &source : problem.point_sources) {
    PointEmitter emitter{source.name};
    for (int d = 0; d < dim; ++d)
      emitter.position[d] = source.position[d];
    emitter.strength =
      make_field<dim>("Medium/Point source " + source.name + "/Strength", source.strength, true);
    emitter.spectrum = source.spectrum;
    model.point_sources.push_back(emitter);
  }

  for (int face = 0; face < 2 * dim; ++face) {
    model.surfaces[face] = make_surface(problem.boundary[face], face);
    model.inflow_spectra[face] = problem.boundary[face].spectrum;
    model.thermal.is_black_body[face] = problem.boundary[face].black_body;
    model.inflow[face] =
      make_field<dim>("Boundary/" + face_name(face), problem.boundary[face].inflow, true);
    model.angular_inflow[face] = make_angular_field<dim>(
      text("Problem::boundary[", face, "].angular_inflow"), problem.boundary[face].angular_inflow);
  }
  for (const Beam<dim> &beam : problem.beams) {
    model.beams.push_back(
      {beam.name,
       beam.face,
       {},
       make_field<dim>("Boundary/Beam " + beam.name + "/Current", beam.current, true),
       beam.spectrum});
    model.beams.back().set_direction(beam.direction);
  }
  return model;
}

template Model make_model(const Problem<1> &);
template Model make_model(const Problem<2> &);
template Model make_model(const Problem<3> &);

template <int dim>
Problem<dim> make_problem(const Model &model)
{
  AssertDimension(model.dim, dim);
  Problem<dim> problem;
  std::copy_n(model.mesh.begin(), dim, problem.mesh.begin());
  problem.refinement = {make_coefficient<dim>(model.levels), model.n_cycles, model.outline_levels};
  problem.discretization = model.discretization;
  problem.time = model.time;
  problem.kind = model.kind;
  problem.geometry = model.geometry;
  problem.thermal = {
    model.thermal.radiation_constant, make_coefficient<dim>(model.thermal.initial_temperature),
    make_coefficient<dim>(model.thermal.initial_radiation_temperature.value_or(Field())),
    model.thermal.group_edges, model.thermal.opacity_mean};
  problem.lattice = model.lattice;
  problem.initial_spectrum = model.initial_spectrum;
  problem.initial_flux = make_coefficient<dim>(model.initial_flux);

  const Zone &medium = model.zones[0];
  problem.medium = make_material<dim>(medium, Zone());
  for (std::size_t z = 1; z < model.zones.size(); ++z) {
    const Zone &zone = model.zones[z];
    if (!zone.is_pin)
      problem.regions.push_back(
        {zone.name, make_coefficient<dim>(zone.where), make_material<dim>(zone, medium)});
  }

  for (const PointEmitter &source : model.point_sources)
    problem.point_sources.push_back({source.name, to_point<dealii::Point<dim>>(source.position),
                                     make_coefficient<dim>(source.strength), source.spectrum});

  for (int face = 0; face < 2 * dim; ++face) {
    const auto [kind, value] = model.surfaces[face];
    problem.boundary[face] = {kind == Surface::mirror,
                              make_coefficient<dim>(model.inflow[face]),
                              model.inflow_spectra[face],
                              model.thermal.is_black_body[face],
                              nullptr,
                              kind == Surface::periodic,
                              kind == Surface::lambertian ? std::optional(value) : std::nullopt,
                              kind == Surface::fresnel ? std::optional(value) : std::nullopt};
  }
  for (const BeamSource &beam : model.beams)
    problem.beams.push_back(
      {beam.name, beam.face, beam.direction, make_coefficient<dim>(beam.current), beam.spectrum});
  return problem;
}

template Problem<1> make_problem<1>(const Model &);
template Problem<2> make_problem<2>(const Model &);
template Problem<3> make_problem<3>(const Model &);
} // namespace ranksweep::internal
