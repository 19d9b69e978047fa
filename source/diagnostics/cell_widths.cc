#include <ranksweep/internal/diagnostics/checks.h>

#include <iomanip>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/worst_place.h>
#include <ranksweep/internal/groups/watched_numbers.h>
#include <ranksweep/internal/tallies/tallies.h>

namespace ranksweep::internal
{
namespace
{
/// The flux should be right to this share after it has fallen by `usual_fall`, or down to the
/// smallest probe or tally.
constexpr double allowed_error = 0.2, usual_fall = 100.;

/// Unless a probe or a tally is there, cells below this share of the largest flux are passed over.
constexpr double least_flux_share = 1e-4;

/// A cell counts if its coefficients along an axis reach this share of its mean. That is the slope
/// of a flux that falls by half across it.
constexpr double least_slope = 0.2;

/// Where other groups or fission make up for this share of what a group loses, its flux follows
/// theirs, and does not fall at the rate of its own cross sections.
constexpr double sustaining_share = 0.5;

double factorial(const int n)
{
  return std::tgamma(n + 1.);
}

/// The relative error of the rate at which a flux falls, in cells `depth` decay lengths wide. These
/// are the leading terms of the dispersion relations: of continuous elements, to which the scheme
/// tends where it diffuses, and of upwind ones. At degree 1 they are depth²/24 and depth³/72.
/// The lumping of a thermal problem costs upwind elements one order, and makes that depth²/6.
double rate_error(const Model &model, const double depth, const bool diffuses)
{
  const int degree = model.discretization.degree;
  if (model.is_thermal() && !diffuses)
    return factorial(degree - 1) * factorial(degree + 1) /
           (factorial(2 * degree) * factorial(2 * degree + 1)) * std::pow(depth, 2. * degree);
  const double k = degree,
               constant = 0.5 * std::pow(factorial(degree) / factorial(2 * degree + 1), 2);
  return diffuses ? constant * (2. * k + 1.) * std::pow(depth, 2. * k)
                  : constant * std::pow(depth, 2. * k + 1.);
}

bool is_steep(const Space &space, const Vector &flux, const int cell, const int axis)
{
  const auto coefficients = space.on_cell(flux, cell);
  for (int i = 1; i < space.line.n; ++i)
    if (std::abs(coefficients[cell_dof(space.line.n, axis, 0, i)]) >
        least_slope * std::abs(coefficients[0]))
      return true;
  return false;
}

/// The smallest probe, or mean flux of a zone or a tally, that is not zero, if it is below `limit`.
/// A user without probes has come for the outflows, so the fluxes that would give those count too.
double least_tally(const DiscreteProblem &problem, const Flux &flux, double limit)
{
  const Tallies tallies(problem, flux.probes, flux.values);
  for (const double value :
       Vector(tallies.all().head(length(flux.probes) + tallies.mean_fluxes.size())))
    limit = value == 0. ? limit : std::min(limit, std::abs(value));
  for (int i = 0; i < length(problem.tallies) && flux.group; ++i)
    if (const double value = problem.tallies[i].gross(*flux.group, flux.values); value != 0.)
      limit = std::min(limit, std::abs(value) /
                                problem.tallies[i].gross(*flux.group, problem.space.one()));
  if (!flux.probes.empty())
    return limit;
  const ByFace of_unit_flux =
    isotropic_outflow(problem.phase_space, Vector::Ones(problem.grid.n_cells()));
  for (int face = 0; face < 2 * problem.dim; ++face)
    if (flux.outflow[face] > 0.)
      limit = std::min(limit, flux.outflow[face] / of_unit_flux[face]);
  return limit;
}

/// Finds absorbers so much thinner than their cell that its polynomial cannot fall across them.
Warnings check_foils(const DiscreteProblem &problem, const Medium &medium, const Flux &flux)
{
  // A foil of this many mean free paths inside a cell lets about a tenth too little through.
  constexpr double allowed_depth = 0.2;
  if (!problem.zones.resolves_outlines)
    return {};
  const Grid &grid = problem.grid;
  const CrossSection &absorption = medium.absorption;
  std::vector<double> means(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    means[cell] = absorption.mean(cell);
  append(means, grid.ghost_values(means.data(), 1));

  // The absorption that a neighbour finds in each cell, when it looks towards each face. A cut cell
  // may hold the other half of the same foil, so there it finds what lies beyond.
  const int n_faces = 2 * grid.dim;
  std::vector<double> shown;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int face = 0; face < n_faces; ++face) {
      double least = means[cell];
      if (absorption.block(cell))
        grid.for_each_neighbor(
          cell, face, [&](const Neighbor &other) { least = std::min(least, means[other.cell]); });
      shown.push_back(least);
    }
  append(shown, grid.ghost_values(shown.data(), n_faces));
  const Vector sizes = problem.space.cell_sizes(flux.values);
  const double floor = least_flux_share * largest_entry(problem.communicator, sizes);

  WorstPlace worst;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int axis = 0; axis < grid.dim && absorption.block(cell) && sizes[cell] > floor; ++axis) {
      double beside = 0.;
      for (const int face : {2 * axis, 2 * axis + 1})
        grid.for_each_neighbor(cell, face, [&](const Neighbor &other) {
          beside = std::max(beside, shown[other.cell * n_faces + face]);
        });
      if (beside < means[cell] / 2. && is_steep(problem.space, flux.values, cell, axis))
        worst.offer((means[cell] - beside) * grid.width(cell, axis), grid.center(cell));
    }
  worst = worst.of_all(problem.communicator);
  if (worst.size <= allowed_depth)
    return {};
  return {text("The cell at ", describe(worst.x, grid.dim),
               " is too wide for the absorber inside it, which is ", std::setprecision(3),
               worst.size,
               " mean free paths thick, so the flux behind it may be far off. Put mesh planes on "
               "its faces, or use Mesh/Refinement/Levels there.")};
}
} // namespace

std::string cell_entries(const std::vector<int> &axes)
{
  std::string entries;
  for (const int axis : axes)
    entries += text(entries.empty() ? "" : " and ", "Mesh/", axis_name(axis), " cells");
  return entries;
}

Warnings check_cell_widths(const DiscreteProblem &problem, const GroupFluxes &groups,
                           const int group, const Flux &flux)
{
  Vector gained = Vector::Zero(flux.values.size());
  GroupTargets targets(groups.size(), nullptr);
  targets[group] = gained.data();
  problem.exchange.add_transfers(fields_of(groups), targets, Transfers::all, {0});
  problem.exchange.add_production(fields_of(groups), targets);
  return check_cell_widths(problem, problem.media[group], gained, flux);
}

Warnings check_cell_widths(const DiscreteProblem &problem, const Medium &medium,
                           const Vector &gained, const Flux &flux)
{
  const Grid &grid = problem.grid;
  const Vector sizes = problem.space.cell_sizes(flux.values);
  const double largest = largest_entry(problem.communicator, sizes);
  if (!(largest > 0.))
    return {};
  const double least = least_tally(problem, flux, largest / usual_fall),
               n_decay_lengths = std::log(largest / least);
  const Vector gains = problem.space.cell_sizes(gained);

  std::array<WorstPlace, 3> widest;
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const double absorption = medium.absorption.mean(cell),
                 total = absorption + medium.scattering.mean(cell);
    if (absorption <= 0. || gains[cell] > sustaining_share * absorption * sizes[cell] ||
        sizes[cell] < std::max(std::min(least, least_flux_share * largest), flux.noise[cell]))
      continue;
    const double rate = std::min(total, std::sqrt(3. * absorption * medium.transport_mean(cell)));
    for (int axis = 0; axis < grid.dim; ++axis)
      if (const double depth = rate * grid.width(cell, axis);
          depth > widest[axis].size && is_steep(problem.space, flux.values, cell, axis) &&
          n_decay_lengths * rate_error(problem.model, depth, rate < total) > allowed_error)
        widest[axis].offer(depth, grid.center(cell));
  }

  WorstPlace worst;
  std::vector<int> axes;
  for (int axis = 0; axis < grid.dim; ++axis)
    if (const WorstPlace place = widest[axis].of_all(problem.communicator); place.size > 0.) {
      worst.offer(place.size, place.x);
      axes.push_back(axis);
    }
  if (axes.empty())
    return check_foils(problem, medium, flux);
  return {text(
    "The cells are too wide for the medium: the one at ", describe(worst.x, grid.dim), " spans ",
    std::setprecision(3), worst.size,
    " diffusion lengths or mean free paths, so the flux in and behind it may be far off. Raise ",
    cell_entries(axes), ", Mesh/Refinement/Levels there, or Discretization/Degree.")};
}
} // namespace ranksweep::internal
