#include "random_problems.h"

#include "random_data.h"

#include <ranksweep/internal/formulas/expression.h>
#include <ranksweep/internal/problem/field_function.h>

#include <algorithm>
#include <numeric>
#include <sstream>
#include <utility>

namespace ranksweep::campaign
{
namespace
{
Method random_method(Dice &dice)
{
  constexpr std::array named = {Method::full_rank, Method::low_rank, Method::sketched_low_rank,
                                Method::local_low_rank};
  return dice.chance(0.65) ? Method::automatic : named[dice.below(named.size())];
}

/// More than half of those in 2D and 3D have enough directions for a coarse rule. The paper's
/// method would take too long with so many.
Discretization random_discretization(const int dim, const Method method, Dice &dice)
{
  if (dim == 1)
    return {1 + dice.below(4), 4, 8 << dice.below(4)};
  const int degree = dice.chance(0.25) ? 2 + dice.below(dim == 2 ? 3 : 2) : 1;
  if (method == Method::low_rank)
    return {degree, 16, dim == 2 ? 8 : 4};
  if (dice.chance(0.6))
    return {degree, 64, dim == 2 && dice.chance(0.3) ? 32 : 16};
  const int n_angles = 16 << dice.below(2);
  return {degree, n_angles, n_angles / 2};
}

/// The cells along an axis with which a problem takes about a second. Plain problems get enough
/// for fixed multigrid cycles and single precision.
int affordable_cells(const Features &features, Dice &dice)
{
  const int dim = features.dim;
  if (dim == 1)
    return 20 + dice.below(100);
  const Discretization &rule = features.discretization;
  const bool is_coupled = features.n_upscattering_groups > 0 || features.fission != Fission::none;
  constexpr double budget = 3e7, diffusion_in_directions = 200.;
  double cost = std::pow(rule.degree + 1, dim) * features.n_groups * std::max(1, features.n_steps) *
                (rule.n_azimuthal_angles * rule.n_polar_angles / (dim == 2 ? 2. : 1.) +
                 diffusion_in_directions);
  cost *= features.n_steps > 0 ? 2. : 1.;
  cost *= is_coupled ? 3. : 1.;
  cost *= features.n_mirrored_axes > 0 ? 3. : 1.;
  cost *= features.anisotropy == Anisotropy::mild ? 3. : 1.;
  cost *= features.anisotropy == Anisotropy::forward_peaked ? 30. : 1.;
  cost *= features.method == Method::sketched_low_rank ? 5. : 1.;
  cost *= features.method == Method::low_rank ? 100. : 1.;
  const double most = std::min(std::pow(budget / cost, 1. / dim), dim == 2 ? 86. : 18.);
  return std::max(dim == 2 ? 6 : 3, static_cast<int>(most * dice.between(0.6, 1.)));
}

template <int dim>
dealii::Point<dim> random_point(const double reach, Dice &dice)
{
  dealii::Point<dim> result;
  for (int d = 0; d < dim; ++d)
    result[d] = dice.between(-reach, reach);
  return result;
}

/// Shares that add up to one, of which only the first `n_filled` are above zero.
Spectrum random_spectrum(const int n_groups, const int n_filled, Dice &dice)
{
  Spectrum spectrum(n_groups, 0.);
  std::generate_n(spectrum.begin(), n_filled, [&] { return dice.decades(-2., 0.); });
  const double sum = std::accumulate(spectrum.begin(), spectrum.end(), 0.);
  for (double &share : spectrum)
    share /= sum;
  return spectrum;
}

PhaseFunction random_phase_function(const Anisotropy anisotropy, Dice &dice)
{
  if (anisotropy == Anisotropy::none)
    return {1.};
  return henyey_greenstein(anisotropy == Anisotropy::mild ? dice.between(-0.3, 0.6)
                                                          : 1. - dice.decades(-1.7, -0.7));
}

/// The shares of the groups in what one of them scatters. A few transfers are so weak that they
/// leave a group faint.
Spectrum random_transfers(const Features &features, const int from, Dice &dice)
{
  const int n_groups = features.n_groups, first_slow = n_groups - features.n_upscattering_groups;
  const double strength = dice.chance(0.1) ? dice.decades(-12., -3.) : dice.decades(-2., 0.);
  Spectrum shares(n_groups, 0.);
  for (int to = std::min(from, first_slow); to < n_groups; ++to)
    shares[to] = to == from ? 1. : strength * std::pow(dice.between(0.1, 1.), std::abs(to - from));
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.);
  for (double &share : shares)
    share /= sum;
  return shares;
}

enum class Role { moderator, absorber, fuel };

/// Fuel gives `yield` neutrons for each that it absorbs, so k is at most that.
SharedCrossSections random_cross_sections(const Features &features, const Role role, Dice &dice)
{
  const int n_groups = features.n_groups;
  const bool is_eigenvalue = features.fission == Fission::eigenvalue;
  // A core of 10⁴ mean free paths would have modes too close to tell apart.
  const double thickness = is_eigenvalue ? dice.decades(-0.5, 1.7) : dice.decades(-0.7, 3.7);
  const double yield = is_eigenvalue ? dice.between(1., 2.5) : 1. - dice.decades(-3., -0.3);
  const bool absorbs = role != Role::moderator || dice.chance(0.5);
  const PhaseFunction phase = random_phase_function(features.anisotropy, dice);
  constexpr std::size_t most_moments = 65;

  CrossSections material;
  material.name = "random";
  material.scattering.resize(std::min(phase.size(), most_moments));
  Spectrum nu_fission;
  for (int g = 0; g < n_groups; ++g) {
    const double total = thickness * dice.decades(-0.3, 0.3);
    const double absorbed = absorbs ? dice.decades(role == Role::fuel ? -3. : -5., -0.3) : 0.;
    const Spectrum shares = random_transfers(features, g, dice);
    for (std::size_t l = 0; l < material.scattering.size(); ++l) {
      Spectrum &row = material.scattering[l].emplace_back(shares);
      for (int to = 0; to < n_groups; ++to) // What changes its group also turns further.
        row[to] *= total * (1. - absorbed) * phase[l] * (to == g ? 1. : std::pow(0.5, l));
    }
    material.total.push_back(total);
    nu_fission.push_back(yield * total * absorbed);
  }
  if (role == Role::fuel)
    material.births = {{nu_fission, random_spectrum(n_groups, 1 + dice.below(n_groups), dice)}};
  for (double speed = 1.; static_cast<int>(material.speeds.size()) < n_groups;
       speed *= dice.decades(-1., 0.))
    material.speeds.push_back(speed);
  return std::make_shared<CrossSections>(material);
}

/// An absorber or a scatterer with σ_t up to 1e4.
template <int dim>
Material<dim> random_material(const Features &features, const Role role, Dice &dice)
{
  if (features.n_groups > 1 || features.fission != Fission::none)
    return {nullptr, nullptr, nullptr, random_cross_sections(features, role, dice)};
  const double total = dice.decades(-1., 4.);
  const double absorbed = role == Role::moderator && dice.chance(0.5) ? 0. : dice.decades(-5., 0.);
  Material<dim> material = {constant<dim>(total * (1. - absorbed)), constant<dim>(total * absorbed),
                            nullptr};
  material.phase_function = random_phase_function(features.anisotropy, dice);
  return material;
}

/// A medium with up to four balls of other materials or of void, and perhaps a core of fuel.
template <int dim>
void draw_materials(const Features &features, Dice &dice, Problem<dim> &problem)
{
  const bool has_fission = features.fission != Fission::none;
  const bool is_closed = features.n_mirrored_axes == dim; // Then something must absorb.
  problem.medium = random_material<dim>(features,
                                        has_fission && dice.chance(0.5) ? Role::fuel
                                        : is_closed                     ? Role::absorber
                                                                        : Role::moderator,
                                        dice);
  for (int n = dice.below(dim == 1 ? 3 : 5); n > 0; --n) {
    const auto centre = random_point<dim>(0.8, dice);
    const auto inside = ball(centre, dice.between(0.1, dim == 1 ? 0.4 : 0.6));
    Material<dim> material = {constant<dim>(0.), constant<dim>(0.), nullptr};
    if (dice.chance(0.75))
      material = random_material<dim>(
        features, has_fission && dice.chance(0.3) ? Role::fuel : Role::moderator, dice);
    problem.regions.push_back({std::to_string(n), inside, material});
    if (n == 2 && dim < 3 && dice.chance(0.4))
      problem.refinement.levels = inside;
  }
  if (has_fission) { // It is wide enough to hold the centre of a cell on any of the meshes.
    const auto centre = random_point<dim>(0.3, dice);
    const auto inside = ball(centre, dice.between(0.55, 0.8));
    problem.regions.push_back({"core", inside, random_material<dim>(features, Role::fuel, dice)});
  }
}

template <int dim>
void draw_boundary(const Features &features, Dice &dice, Problem<dim> &problem)
{
  for (int axis = 0; axis < dim; ++axis) {
    if (axis >= dim - features.n_mirrored_axes) {
      problem.boundary[2 * axis].reflecting = problem.boundary[2 * axis + 1].reflecting = true;
      continue;
    }
    Face<dim> &face = problem.boundary[2 * axis + dice.below(2)];
    face.reflecting = dice.chance(0.3);
    if (!face.reflecting && features.fission != Fission::eigenvalue && dice.chance(0.2))
      face.inflow = constant<dim>(dice.decades(-3., 3.));
  }
}

/// Turns the box into a cylinder or a sphere, which may be hollow.
template <int dim>
void make_round(const Geometry geometry, Dice &dice, Problem<dim> &problem)
{
  problem.geometry = geometry;
  problem.mesh[0].planes = {dice.chance(0.7) ? 0. : 0.05, 1.};
  if (problem.mesh[0].planes[0] == 0.)
    problem.boundary[0] = {};
  for (PointSource<dim> &source : problem.point_sources)
    source.position[0] = dice.between(0.05, 1.);
  Discretization &rule = problem.discretization;
  if (rule.angular_rule != AngularRule::product) {
    rule.angular_rule = AngularRule::quadruple_range;
    rule.directions.clear();
  }
  if (dim == 1 && geometry == Geometry::cylindrical) {
    rule.n_azimuthal_angles = 16 << dice.below(2);
    rule.n_polar_angles = 8;
  }
}

template <int dim>
void draw_surfaces(Dice &dice, Problem<dim> &problem)
{
  for (int axis = 0; axis < dim; ++axis) {
    Face<dim> *const faces = &problem.boundary[2 * axis];
    const bool is_periodic = faces[0].reflecting && faces[1].reflecting && dice.chance(0.5) &&
                             (axis > 0 || problem.geometry == Geometry::cartesian);
    for (Face<dim> *face : {faces, faces + 1}) {
      if (!std::exchange(face->reflecting, false))
        continue;
      if (is_periodic)
        face->periodic = true;
      else if (dice.chance(0.5))
        face->albedo = dice.chance(0.4) ? 1. : dice.between(0., 1.);
      else
        face->refractive_index = dice.between(0.7, 2.);
    }
  }
}

template <int dim>
void draw_source(const Features &features, Dice &dice, Problem<dim> &problem)
{
  const auto centre = random_point<dim>(0.8, dice);
  problem.medium.source = peak(centre, dice.decades(-6., 6.));
  if (features.n_groups > 1)
    problem.medium.source_spectrum =
      random_spectrum(features.n_groups, 1 + dice.below(features.n_groups), dice);
}

template <int dim>
void draw_steps(const Features &features, Dice &dice, Problem<dim> &problem)
{
  problem.time = {dice.decades(-1., 2.), features.n_steps,
                  dice.chance(0.7) ? TimeScheme::bdf2 : TimeScheme::backward_euler};
  if (dice.chance(0.3)) {
    const auto centre = random_point<dim>(0.8, dice);
    problem.initial_flux = peak(centre, dice.decades(-3., 3.));
  }
}

/// A list has random directions and weights, and their images in the diagonal planes, so that it
/// meets the diffusion limit. The adaptive rule would take too long with a forward peak.
void draw_rule(const Features &features, Dice &dice, Discretization &rule)
{
  if (dice.chance(0.2)) {
    rule.angular_rule = AngularRule::quadruple_range;
  } else if (dice.chance(0.1)) {
    rule.angular_rule = AngularRule::file;
    const Spectrum weights = random_spectrum(4, 4, dice);
    for (const double weight : weights) {
      const double x = dice.between(0.1, 0.7), y = dice.between(0.1, 0.7),
                   z = std::sqrt(1. - x * x - y * y);
      for (const std::array<double, 3> &omega : {std::array{x, y, z}, {y, z, x}, {z, x, y}})
        rule.directions.push_back({omega, weight / 3.});
    }
    rule.scattering_order = rule.scattering_order ? std::optional(1) : std::nullopt;
  } else if (features.n_steps == 0 && features.anisotropy != Anisotropy::forward_peaked &&
             features.dim < 3 && dice.chance(0.1)) {
    rule = {rule.degree, 16, 8};
    rule.scattering_order = features.discretization.scattering_order;
    rule.angular_rule = AngularRule::adaptive;
    rule.angular_tolerance = 0.03;
  }
}

/// Waves of both signs, in place of the medium's source.
template <int dim>
void draw_angular_fields(Dice &dice, Problem<dim> &problem)
{
  const auto wave = [&dice, size = dice.decades(-6., 6.)]() -> AngularFunction<dim> {
    return
      [size, k = random_point<dim>(4., dice), a = dice.between(-3., 3.)](
        const dealii::Point<dim> &x, const std::array<double, 3> &omega, const double t,
        const int g) { return size * std::sin(k * x + a * omega[0] + omega[dim - 1] + g + t); };
  };
  if (problem.discretization.angular_rule == AngularRule::adaptive)
    problem.discretization.angular_rule = AngularRule::quadruple_range;
  problem.medium.source = nullptr;
  problem.angular_source = wave();
  for (Face<dim> &face : problem.boundary)
    if (!face.reflecting && dice.chance(0.5))
      face.angular_inflow = wave();
  if (problem.time.end_time > 0.)
    problem.initial_angular_flux = wave();
}

/// A turned box from facets in the place of the last ball, and voxels or a smooth table as a factor
/// on the medium's source and on its cross sections, if it has no material.
template <int dim>
void draw_own_data(const Features &features, Dice &dice, Problem<dim> &problem)
{
  using namespace internal;
  problem.discretization.region_outlines = RegionOutlines::resolved;
  for (Axis &axis : problem.mesh) // Cut cells are slow.
    axis.cells[0] = std::min(axis.cells[0], dim == 3 ? 4 : 24);
  if (dim == 3) // So are balls that can only be sampled.
    problem.regions.clear();
  if (dim > 1) {
    const Field part = condition_of("part", solid_of(TurnedBox(dim, dice)));
    problem.regions.push_back(
      {"part", std::make_shared<FieldFunction<dim>>(part),
       random_material<dim>(
         features, features.fission == Fission::none ? Role::moderator : Role::fuel, dice)});
  }
  const auto kind = dice.chance(0.5) ? Interpolation::nearest : Interpolation::linear;
  const NamedTables tables = {
    {"f", {std::make_shared<Table>("f", random_grid(dim, -1., 1., dice), kind)}}};
  const std::string call = std::string("c * f(x, y, z").substr(0, 4 + 3 * dim) + ")";
  for (Coefficient<dim> *own :
       {&problem.medium.scattering, &problem.medium.absorption, &problem.medium.source})
    if (*own)
      *own = std::make_shared<FieldFunction<dim>>(
        compile("table", call, {{"c", (*own)->value({})}}, "xyz", false, tables).field);
}
} // namespace

Features random_features(Dice &dice)
{
  Features features;
  features.dim = dice.chance(0.2) ? 1 : dice.chance(0.7) ? 2 : 3;
  features.method = random_method(dice);
  features.discretization = random_discretization(features.dim, features.method, dice);
  if (dice.chance(0.6)) {
    features.n_groups = 2 + dice.below(dice.chance(0.2) ? 11 : 4);
    if (dice.chance(0.6))
      features.n_upscattering_groups = 2 + dice.below(features.n_groups - 1);
  }
  if (dice.chance(features.n_groups > 1 ? 0.5 : 0.2))
    features.fission = dice.chance(0.5) ? Fission::subcritical : Fission::eigenvalue;
  if (dice.chance(0.35))
    features.anisotropy = dice.chance(0.6) ? Anisotropy::mild : Anisotropy::forward_peaked;
  if (features.anisotropy == Anisotropy::mild)
    features.discretization.scattering_order = 1 + dice.below(3);
  if (features.fission != Fission::eigenvalue && dice.chance(0.25))
    features.n_steps = 2 + dice.below(2);
  if (dice.chance(0.2))
    features.n_mirrored_axes = 1 + dice.below(features.dim);
  return features;
}

template <int dim>
Problem<dim> random_problem(const Features &features, Dice &dice)
{
  Problem<dim> problem;
  for (Axis &axis : problem.mesh)
    axis.cells = {affordable_cells(features, dice)};
  if (problem.mesh[0].cells[0] >= 10 && dice.chance(0.2))
    problem.mesh[0].planes = {-1., dice.between(1., 5.)};
  problem.discretization = features.discretization;
  draw_materials(features, dice, problem);
  draw_boundary(features, dice, problem);
  if (features.fission == Fission::eigenvalue)
    problem.kind = ProblemKind::eigenvalue;
  else
    draw_source(features, dice, problem);
  if (features.n_steps > 0)
    draw_steps(features, dice, problem);
  draw_rule(features, dice, problem.discretization);
  if (problem.discretization.angular_rule == AngularRule::adaptive)
    for (Axis &axis : problem.mesh)
      axis.cells[0] = std::min(axis.cells[0], 24); // It takes some ten solves.
  if (features.fission != Fission::eigenvalue && dice.chance(0.2)) {
    const auto position = random_point<dim>(1., dice);
    problem.point_sources.push_back({"lamp", position, constant<dim>(dice.decades(-6., 6.))});
  }
  if (features.geometry != Geometry::cartesian)
    make_round(features.geometry, dice, problem);
  if (features.has_surfaces)
    draw_surfaces(dice, problem);
  if (features.has_own_data)
    draw_own_data(features, dice, problem);
  if (features.has_angular_fields)
    draw_angular_fields(dice, problem);
  return problem;
}

template Problem<1> random_problem(const Features &, Dice &);
template Problem<2> random_problem(const Features &, Dice &);
template Problem<3> random_problem(const Features &, Dice &);

std::string description_of(const Features &features)
{
  constexpr std::array methods = {"automatic", "full rank", "low rank", "sketched low rank",
                                  "local low rank"};
  const Discretization &rule = features.discretization;
  std::ostringstream out;
  out << features.dim << "D, " << methods.at(static_cast<int>(features.method)) << ", degree "
      << rule.degree << ", ";
  if (features.dim > 1)
    out << rule.n_azimuthal_angles << 'x';
  out << rule.n_polar_angles << " angles";
  if (features.n_groups > 1)
    out << ", " << features.n_groups << " groups";
  if (features.n_upscattering_groups > 0)
    out << ", upscatter in " << features.n_upscattering_groups;
  if (features.fission != Fission::none)
    out << (features.fission == Fission::eigenvalue ? ", eigenvalue" : ", subcritical");
  if (rule.scattering_order)
    out << ", order " << *rule.scattering_order;
  if (features.anisotropy == Anisotropy::forward_peaked)
    out << ", forward-peaked";
  if (features.has_angular_fields)
    out << ", angular fields";
  if (features.geometry != Geometry::cartesian)
    out << (features.geometry == Geometry::spherical ? ", spherical" : ", cylindrical");
  if (features.has_surfaces)
    out << ", other surfaces";
  if (features.has_own_data)
    out << ", a table and a part";
  if (features.n_steps > 0)
    out << ", " << features.n_steps << " steps";
  if (features.n_mirrored_axes > 0)
    out << ", opposite mirrors on " << features.n_mirrored_axes;
  return out.str();
}
} // namespace ranksweep::campaign
