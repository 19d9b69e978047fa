#pragma once

#include <ranksweep/internal/problem/domain.h>
#include <ranksweep/internal/problem/tally.h>
#include <ranksweep/problem/settings.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace ranksweep
{
template <int dim>
struct Problem;
}

namespace ranksweep::internal
{
/// The factors on a source, and where they come from.
struct SourceSpectrum : Spectrum {
  SourceSpectrum(Spectrum factors = {}, const double temperature = 0.)
    : Spectrum(std::move(factors)), temperature(temperature)
  {
  }

  double temperature; ///< Of that black body, or zero.
  /// If the factors are the integrals of an expression in E: its entry, and its integral between
  /// any two energies.
  std::string entry;
  std::function<double(double, double)> integral = nullptr;
};

/// The medium, a ring of some pins, or a region, with every coefficient filled in.
struct Zone {
  std::string name;
  Field where, scattering, absorption, source;
  SharedCrossSections material = nullptr; ///< With one, `scattering` and `absorption` are zero.
  SourceSpectrum spectrum = {};           ///< Of the source.
  bool is_pin = false;
  std::vector<double> phase_function = {1.}; ///< The moments f_l of `scattering`.
  /// In a thermal problem these hold the cross sections, and the two fields are zero.
  ThermalLaw thermal_scattering = {}, thermal_absorption = {}, material_energy = {};

  // What a file says of the zone, and what it leaves to a default.
  bool sets_only_where = false, sets_cross_sections = true;
  bool has_default_scattering = false;

  void set_material(SharedCrossSections given)
  {
    material = std::move(given);
    scattering = absorption = Field();
    has_default_scattering = false;
  }
};

/// A PointSource whose dimension is a run-time value.
struct PointEmitter {
  std::string name;
  Position position = {};
  Field strength = {}; ///< The integral of G, to be evaluated at `position`.
  SourceSpectrum spectrum = {};
};

/// A Beam whose dimension is a run-time value.
struct BeamSource {
  std::string name;
  int face = 0;
  Position direction = {}; ///< A unit vector, outside the box.
  Field current = {};
  SourceSpectrum spectrum = {};

  /// Leaves a direction that has no length as it is, for the checks to find.
  void set_direction(const Position &given);
};

/// See Thermal.
struct ThermalSettings {
  double radiation_constant = 0.;
  Field initial_temperature;
  std::optional<Field> initial_radiation_temperature;
  std::vector<double> group_edges;
  OpacityMean opacity_mean = OpacityMean::planck;
  std::array<bool, 6> is_black_body = {}; ///< Then the inflow of the face is a temperature.
};

/// One coefficient, as a field for each zone.
using FieldsByZone = std::vector<const Field *>;

/// A Problem whose dimension is a run-time value. Only the kernels are compiled for each dimension.
struct Model : Domain {
  std::array<Axis, 3> mesh;
  Field levels;           ///< How often to halve the cells at a place.
  int outline_levels = 0; ///< How often to halve those that an outline cuts.
  int n_cycles = 0;       ///< Of adaptive refinement.
  Discretization discretization;
  std::vector<Zone> zones = {Zone()}; ///< The medium, the pins, then the regions.

  std::array<Field, 6> inflow;
  TimeStepping time;
  Field initial_flux;
  std::vector<PointEmitter> point_sources;
  ProblemKind kind = ProblemKind::fixed_source;
  PinLattice lattice;
  std::array<SourceSpectrum, 6> inflow_spectra;
  SourceSpectrum initial_spectrum;
  std::vector<BeamSource> beams;
  ThermalSettings thermal;
  AngularField angular_source, initial_angular_flux;
  std::array<AngularField, 6> angular_inflow;
  std::vector<Tally> tallies;
  std::optional<int> order_of_forward; ///< An adjoint has the scattering order of its problem.

  /// Appends the zones of the lattice, which must be valid. They have the medium's source.
  void add_pin_zones();
  bool has_levels() const { return !levels.is_zero() || outline_levels > 0; }
  bool has_lattice() const { return !lattice.rows.empty(); }

  /// Those of the zones, each once.
  std::vector<const CrossSections *> materials() const;
  int n_groups() const;
  /// For each group, the speed that the first material with one gives it, or else Time/Speed.
  Spectrum speeds() const;

  bool is_steady() const { return time.end_time == 0.; }
  bool is_thermal() const { return kind == ProblemKind::thermal; }
  bool has_equal_steps() const
  {
    return time.control == StepControl::fixed && time.output_times.empty();
  }
  /// What to change for shorter steps, as the start of a sentence.
  const char *step_remedy() const
  {
    return time.control == StepControl::adaptive ? "Lower Time/Step tolerance" : "Raise Time/Steps";
  }
  /// The end of a step, if all are equal.
  double time_at(const int step) const { return time.end_time * step / time.n_steps; }
  double length(const int axis) const { return mesh[axis].planes.back() - mesh[axis].planes[0]; }
  double diameter() const;
  /// Whether a face is the axis of a cylinder or the centre of a sphere, and so has no area.
  bool is_axis(const int face) const { return face == 0 && is_round() && mesh[0].planes[0] == 0.; }
  bool can_leak(const int face) const { return !surfaces[face].is_closed() && !is_axis(face); }
  FieldsByZone by_zone(Field Zone::*coefficient) const;

  /// The sources of the zones, the strengths of the point sources, the inflows and the beams'
  /// currents.
  std::vector<const Field *> source_fields() const;

  /// Those that its expressions call, each once.
  Tables tables() const;

  /// The sources, inflows and initial values by direction that are set. With any, fluxes may have
  /// either sign.
  std::vector<const AngularField *> angular_fields() const;
  bool is_signed() const { return !angular_fields().empty(); }
  bool has_angular_sources() const; ///< In the volume, or on a face.

  /// The middle of the box.
  Position center() const;

  /// A temperature, and so a photon energy, at which to look at the laws of a thermal problem.
  double sample_temperature() const;

  /// A cell of the unrefined mesh, drawn at random.
  struct Cell {
    Position center, widths;
  };
  Cell random_cell(std::mt19937_64 &random) const;

  // The counts are those before local refinement. They are doubles, so that they also serve to
  // refuse a problem that is far too large.
  double n_cells() const;
  double n_cells(int axis) const;
  double dofs_per_cell() const;
  double n_directions() const;
  double n_nominal_directions() const;

  /// The copies of ψ that a run holds. A steady one holds none unless it `keeps_flux`.
  int n_stored_fluxes(const bool keeps_flux) const
  {
    return is_steady() ? (keeps_flux ? 1 : 0) : (time.scheme == TimeScheme::bdf2 ? 2 : 1);
  }
};

/// Calls `use(source, spectrum)` for each source, inflow and beam that has a spectrum.
template <typename SomeModel, typename Use>
void for_each_spectrum(SomeModel &model, const Use &use)
{
  for (auto &zone : model.zones)
    use(zone.source, zone.spectrum);
  for (auto &source : model.point_sources)
    use(source.strength, source.spectrum);
  for (int face = 0; face < 2 * model.dim; ++face)
    if (!model.thermal.is_black_body[face])
      use(model.inflow[face], model.inflow_spectra[face]);
  for (auto &beam : model.beams)
    use(beam.current, beam.spectrum);
}

template <int dim>
Model make_model(const Problem<dim> &problem);

/// The reverse of make_model(), for a model of this dimension that was read from a file.
template <int dim>
Problem<dim> make_problem(const Model &model);

/// The point of deal.II's type `Point` that has the leading coordinates of `x`.
template <typename Point>
Point to_point(const Position &x)
{
  Point point;
  for (unsigned int d = 0; d < Point::dimension; ++d)
    point[d] = x[d];
  return point;
}

/// Whether a cell is so narrow that its faces, near `coordinate`, can hardly be told apart.
inline bool is_lost_to_round_off(const double width, const double coordinate)
{
  return width < 1e-30 || width < 1e-13 * std::abs(coordinate);
}

/// Whether two times of the input differ by round-off only, as 0.3 and 3 * 0.1 do.
inline bool is_same_time(const double a, const double b)
{
  return std::abs(a - b) <= 1e-12 * std::max(a, b);
}

/// How near a point must be to one of the increasing coordinates of an axis to lie on it.
inline double snap_distance(const std::vector<double> &edges)
{
  return 1e-14 * std::max(std::abs(edges.front()), std::abs(edges.back()));
}

/// Whether a point is in the box or on its boundary, up to round-off.
bool is_inside(const Model &model, const Position &x);

/// "X", "Y" or "Z".
std::string axis_name(int axis);

/// "X lower" for face 0, "X upper" for face 1, and so on.
std::string face_name(int face);

/// The first `dim` coordinates, for a message.
std::string describe(const Position &x, int dim);
} // namespace ranksweep::internal
