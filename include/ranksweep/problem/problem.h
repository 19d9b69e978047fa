#pragma once

#include <ranksweep/problem/cross_sections.h>
#include <ranksweep/problem/settings.h>

#include <deal.II/base/function.h>
#include <deal.II/base/point.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace ranksweep
{
/// A scalar function of space. The solver calls `set_time()` on sources and inflow.
template <int dim>
using Coefficient = std::shared_ptr<dealii::Function<dim>>;

/// A coefficient with the same value everywhere.
template <int dim>
Coefficient<dim> constant(const double value)
{
  return std::make_shared<dealii::Functions::ConstantFunction<dim>>(value);
}

/// A property of matter, as a function of the place, the time, the temperature and the photon
/// energy.
template <int dim>
using ThermalFunction =
  std::function<double(const dealii::Point<dim> &x, double t, double T, double E)>;

/// A function of the place, the direction, the time and the group, from 0. It may have either sign.
///
/// The solver takes its mean over the directions that the mesh cannot tell apart: over ±Ω_z in 2D,
/// and round the x axis in 1D. A time step takes its values at the step's end.
template <int dim>
using AngularFunction = std::function<double(
  const dealii::Point<dim> &x, const std::array<double, 3> &omega, double t, int group)>;

/// A phase function, as its Legendre moments f_l without the factor 2l + 1. So f_0 is 1, and f_1 is
/// the mean cosine.
using PhaseFunction = std::vector<double>;

/// f_l = g^l, for a mean cosine g between -1 and 1.
PhaseFunction henyey_greenstein(double g);

/// 3 (1 + cos²) / 4.
PhaseFunction rayleigh();

/// The coefficients of Ω·∇ψ + (σ_s + σ_a) ψ = σ_s φ + G, where φ is the angular mean of ψ.
template <int dim>
struct Material {
  Coefficient<dim> scattering; ///< σ_s ≥ 0.
  Coefficient<dim> absorption; ///< σ_a ≥ 0.
  Coefficient<dim> source;     ///< G ≥ 0.
  /// Multigroup data, in place of `scattering` and `absorption`. Without any, those two act on each
  /// group alike.
  SharedCrossSections cross_sections = nullptr;
  Spectrum source_spectrum = {}; ///< A factor on `source` for each group. Empty is the first alone.
  PhaseFunction phase_function = {}; ///< Of `scattering`. In the medium, empty is isotropic.
  /// In a thermal problem: e(T) a unit volume, which must rise with T. Its t and E are zero.
  ThermalFunction<dim> material_energy = nullptr;
  ThermalFunction<dim> thermal_absorption =
    nullptr; ///< In a thermal problem, in place of `absorption`.
  ThermalFunction<dim> thermal_scattering = nullptr; ///< Likewise for `scattering`.
};

/// A named set of cells with a material of its own.
template <int dim>
struct Region {
  std::string name;       ///< Unique among the regions.
  Coefficient<dim> where; ///< Nonzero inside the region; see RegionOutlines.
  Material<dim> material; ///< What is left empty is the medium's.
};

/// An isotropic source at one point: G = strength δ(x - position).
template <int dim>
struct PointSource {
  std::string name;                              ///< Unique among the point sources.
  dealii::Point<dim> position;                   ///< In the box, or on its boundary.
  Coefficient<dim> strength = constant<dim>(1.); ///< ∫G ≥ 0, taken at `position`. Empty is zero.
  Spectrum spectrum = {}; ///< A factor for each group. Empty is the first alone.
};

/// The condition on one face of the box. The default is vacuum. It has an inflow, or is one of
/// reflecting, periodic, Lambertian and refractive.
template <int dim>
struct Face {
  bool reflecting = false; ///< The face is a mirror.
  Coefficient<dim> inflow; ///< The incoming ψ, the same in all directions.
  Spectrum spectrum = {};  ///< A factor on `inflow` for each group. Empty is the first alone.
  bool black_body = false; ///< In a thermal problem: `inflow` is the temperature of a black body.
  AngularFunction<dim> angular_inflow = nullptr; ///< Adds to the incoming ψ.
  bool periodic = false; ///< What leaves comes in at the opposite face, which must say so too.
  std::optional<double> albedo = std::nullopt; ///< The share that it sends back isotropically.
  /// Inside over outside. The face then reflects and refracts by Fresnel's law.
  std::optional<double> refractive_index = std::nullopt;
};

/// Particles that come in through a face, all in one direction.
template <int dim>
struct Beam {
  std::string name;                               ///< Unique among the beams.
  int face = 0;                                   ///< Its place in Problem::boundary.
  std::array<double, 3> direction = {1., 0., 0.}; ///< Before any refraction, and of any length.
  Coefficient<dim> current =
    constant<dim>(1.);    ///< What falls on a unit area of the face in unit time.
  Spectrum spectrum = {}; ///< A factor for each group. Empty is the first alone.
};

/// Local refinement of the mesh, with hanging nodes.
template <int dim>
struct Refinement {
  Coefficient<dim> levels = nullptr; ///< How often to halve the cells at a place. Empty is never.
  int n_cycles = 0; ///< Rounds of solving, estimating the error and refining. Steady problems only.
  int outline_levels = 0; ///< How often to halve the cells that the outline of a region cuts.
};

/// What a thermal problem needs beside its materials. The speed of light is TimeStepping::speed.
template <int dim>
struct Thermal {
  double radiation_constant = 0.;                           ///< a, which must be set.
  Coefficient<dim> initial_temperature = nullptr;           ///< Empty is zero.
  Coefficient<dim> initial_radiation_temperature = nullptr; ///< Empty is that of the matter.
  std::vector<double> group_edges =
    {}; ///< Increasing photon energies, in the unit of T. Empty is grey.
  OpacityMean opacity_mean = OpacityMean::planck; ///< Over each group.
};

/// A transport problem on a box. The defaults are those of a .prm file.
template <int dim>
struct Problem {
  /// The x, y and z axes.
  std::array<Axis, dim> mesh;
  /// The degree and the directions.
  Discretization discretization;
  /// The material outside the regions. What is left empty is zero.
  Material<dim> medium = {constant<dim>(1.), nullptr, nullptr};
  /// Where regions overlap, the later one wins.
  std::vector<Region<dim>> regions;
  /// In deal.II's order: x lower, x upper, y lower, and so on.
  std::array<Face<dim>, std::size_t{2} * dim> boundary;
  /// Steady unless it has an end time.
  TimeStepping time;
  /// ψ at t = 0, the same in all directions. Empty is zero.
  Coefficient<dim> initial_flux;
  /// Where the cells of `mesh` are halved.
  Refinement<dim> refinement = {};
  /// They add to the sources of the medium and the regions.
  std::vector<PointSource<dim>> point_sources = {};
  /// What is asked for.
  ProblemKind kind = ProblemKind::fixed_source;
  /// Its pins lie over the medium, and under the regions.
  PinLattice lattice = {};
  /// A factor on `initial_flux` for each group. Empty is the first alone.
  Spectrum initial_spectrum = {};
  /// They add to the inflow of the faces.
  std::vector<Beam<dim>> beams = {};
  /// For ProblemKind::thermal.
  Thermal<dim> thermal = {};
  /// Adds to G all over the box.
  AngularFunction<dim> angular_source = nullptr;
  /// Adds to ψ at t = 0.
  AngularFunction<dim> initial_angular_flux = nullptr;
  /// What the axes mean. In a cylinder or a sphere, Ω is given along the local axes.
  Geometry geometry = Geometry::cartesian;
};
} // namespace ranksweep
