#include <ranksweep/internal/problem/model.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/lattice.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_set>

namespace ranksweep::internal
{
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

Tables Model::tables() const
{
  Tables result;
  const auto add = [&](const auto &...functions) {
    for (const Tables *own : {&functions.tables...})
      for (const auto &table : *own)
        if (std::count(result.begin(), result.end(), table) == 0)
          result.push_back(table);
  };
  add(levels, initial_flux, thermal.initial_temperature,
      thermal.initial_radiation_temperature.value_or(Field()));
  for (const Zone &zone : zones)
    add(zone.where, zone.scattering, zone.absorption, zone.thermal_scattering,
        zone.thermal_absorption, zone.material_energy);
  for (const Field *source : source_fields())
    add(*source);
  for (const Tally &tally : tallies)
    add(tally.where, tally.response);
  return result;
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

bool Model::has_angular_sources() const
{
  const auto is_set = [](const AngularField &field) { return field.function != nullptr; };
  return is_set(angular_source) ||
         std::any_of(angular_inflow.begin(), angular_inflow.end(), is_set);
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
  return count_nominal_directions(discretization, *this);
}

double Model::n_directions() const
{
  return count_directions(discretization, *this);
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
