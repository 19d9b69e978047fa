#include <ranksweep/internal/problem/model.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/field_function.h>
#include <ranksweep/internal/problem/lattice.h>
#include <ranksweep/problem/problem.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <typeinfo>
#include <unordered_set>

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
  std::copy(problem.mesh.begin(), problem.mesh.end(), model.mesh.begin());
  model.levels = make_field<dim>("Mesh/Refinement/Levels", problem.refinement.levels);
  model.n_cycles = problem.refinement.n_cycles;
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
    model.reflecting[face] = problem.boundary[face].reflecting;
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
  problem.refinement = {make_coefficient<dim>(model.levels), model.n_cycles};
  problem.discretization = model.discretization;
  problem.time = model.time;
  problem.kind = model.kind;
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

  for (int face = 0; face < 2 * dim; ++face)
    problem.boundary[face] = {model.reflecting[face], make_coefficient<dim>(model.inflow[face]),
                              model.inflow_spectra[face], model.thermal.is_black_body[face]};
  for (const BeamSource &beam : model.beams)
    problem.beams.push_back(
      {beam.name, beam.face, beam.direction, make_coefficient<dim>(beam.current), beam.spectrum});
  return problem;
}

template Problem<1> make_problem<1>(const Model &);
template Problem<2> make_problem<2>(const Model &);
template Problem<3> make_problem<3>(const Model &);

void BeamSource::set_direction(const Position &given)
{
  constexpr double round_off = 1e-14; // As cos(pi / 2) has.
  const double size = std::hypot(given[0], given[1], given[2]);
  for (int d = 0; d < 3; ++d)
    direction[d] = std::abs(given[d]) > round_off * size ? given[d] / size : 0.;
}

void Model::add_pin_zones()
{
  // Later zones win, so each pin is laid down from the outside in.
  for (const Pin &pin : lattice.pins) {
    const auto uses = [&](const std::string &row) {
      return row.find(pin.letter) != std::string::npos;
    };
    if (std::none_of(lattice.rows.begin(), lattice.rows.end(), uses))
      continue;
    for (int ring = internal::length(pin.materials) - 1; ring >= 0; --ring) {
      Zone zone = zones[0];
      zone.name = text("pin ", pin.letter, ring == 0 ? "" : text(" ring ", ring + 1));
      zone.where = pin_condition(lattice, dim, pin, ring);
      zone.set_material(pin.materials[ring]);
      zone.is_pin = true;
      zones.push_back(zone);
    }
  }
}

std::vector<const CrossSections *> Model::materials() const
{
  std::vector<const CrossSections *> result;
  std::unordered_set<const CrossSections *> seen;
  for (const Zone &zone : zones)
    if (zone.material && seen.insert(zone.material.get()).second)
      result.push_back(zone.material.get());
  return result;
}

int Model::n_groups() const
{
  if (is_thermal())
    return std::max(1, internal::length(thermal.group_edges) - 1);
  for (const Zone &zone : zones)
    if (zone.material)
      return internal::length(zone.material->total);
  return 1;
}

Spectrum Model::speeds() const
{
  Spectrum result(n_groups(), 0.);
  for (const CrossSections *material : materials())
    for (std::size_t g = 0; g < material->speeds.size(); ++g)
      result[g] = result[g] > 0. ? result[g] : material->speeds[g];
  // A library has no speed for a group that it leaves empty. That gets the nearest one.
  const auto known = std::find_if(result.begin(), result.end(), [](double v) { return v > 0.; });
  double last = known == result.end() ? time.speed : *known;
  for (double &speed : result)
    last = speed = speed > 0. ? speed : last;
  return result;
}

Position Model::center() const
{
  Position x = {};
  for (int d = 0; d < dim; ++d)
    x[d] = mesh[d].planes[0] + length(d) / 2.;
  return x;
}

double Model::sample_temperature() const
{
  const double initial = thermal.initial_temperature(center());
  return std::isnormal(initial) && initial > 0. ? initial : 1.;
}

double Model::diameter() const
{
  double result = 0.;
  for (int d = 0; d < dim; ++d)
    result = std::hypot(result, length(d));
  return result;
}

FieldsByZone Model::by_zone(Field Zone::*coefficient) const
{
  FieldsByZone fields;
  for (const Zone &zone : zones)
    fields.push_back(&(zone.*coefficient));
  return fields;
}

std::vector<const Field *> Model::source_fields() const
{
  std::vector<const Field *> fields = by_zone(&Zone::source);
  for (const PointEmitter &source : point_sources)
    fields.push_back(&source.strength);
  for (const Field &field : inflow)
    fields.push_back(&field);
  for (const BeamSource &beam : beams)
    fields.push_back(&beam.current);
  return fields;
}

std::vector<const AngularField *> Model::angular_fields() const
{
  std::vector<const AngularField *> fields;
  for (const AngularField *field : {&angular_source, &initial_angular_flux})
    if (field->function)
      fields.push_back(field);
  for (const AngularField &field : angular_inflow)
    if (field.function)
      fields.push_back(&field);
  return fields;
}

Model::Cell Model::random_cell(std::mt19937_64 &random) const
{
  Cell cell{};
  for (int d = 0; d < dim; ++d) {
    const auto &[planes, cells] = mesh[d];
    std::uint64_t position = random() % static_cast<std::uint64_t>(n_cells(d));
    std::size_t i = 0;
    while (position >= static_cast<std::uint64_t>(cells[i]))
      position -= cells[i++];
    cell.widths[d] = (planes[i + 1] - planes[i]) / cells[i];
    cell.center[d] = planes[i] + (static_cast<double>(position) + 0.5) * cell.widths[d];
  }
  return cell;
}

double Model::n_cells(const int axis) const
{
  return std::accumulate(mesh[axis].cells.begin(), mesh[axis].cells.end(), 0.);
}

double Model::n_cells() const
{
  double result = 1.;
  for (int d = 0; d < dim; ++d)
    result *= n_cells(d);
  return result;
}

double Model::dofs_per_cell() const
{
  return std::pow(discretization.degree + 1, dim);
}

double Model::n_nominal_directions() const
{
  return count_nominal_directions(discretization, dim);
}

double Model::n_directions() const
{
  return count_directions(discretization, dim);
}

bool is_inside(const Model &model, const Position &x)
{
  for (int d = 0; d < model.dim; ++d) {
    const std::vector<double> &planes = model.mesh[d].planes;
    if (!(x[d] >= planes.front() - snap_distance(planes) &&
          x[d] <= planes.back() + snap_distance(planes)))
      return false;
  }
  return true;
}

std::string axis_name(const int axis)
{
  return {static_cast<char>('X' + axis)};
}

std::string face_name(const int face)
{
  return axis_name(face / 2) + (face % 2 == 0 ? " lower" : " upper");
}

std::string describe(const Position &x, const int dim)
{
  std::string result = "(";
  for (int d = 0; d < dim; ++d)
    result += text(d == 0 ? "" : ", ", x[d]);
  return result + ")";
}
} // namespace ranksweep::internal
