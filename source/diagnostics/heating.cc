#include <ranksweep/internal/diagnostics/heating.h>

#include <ranksweep/internal/base/ratio.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/worst_place.h>

#include <iomanip>

namespace ranksweep::internal
{
namespace
{
/// A heated layer should be at least this many spaces between nodes deep. At 2, a Marshak wave is
/// 20% too cold near its front; at 2.4, the temperatures in the crooked pipe are right to 1%.
constexpr double least_depth = 2.2;

/// Cells whose energy has changed by less than this share are passed over.
constexpr double least_heating = 0.01;

/// The mean difference between the values at neighbouring nodes of a cell, along an axis.
double mean_difference(const Space &space, const Vector &values, const int axis)
{
  const int n = space.line.n;
  double sum = 0.;
  for (int t = 0; t < space.dofs_per_face; ++t)
    for (int i = 1; i < n; ++i)
      sum += std::abs(values[cell_dof(n, axis, t, i)] - values[cell_dof(n, axis, t, i - 1)]);
  return sum / (space.dofs_per_face * (n - 1));
}

/// The heat in a layer is its depth times the fall across it. So the integral of the heat, over
/// that of its differences from node to node, is the depth in spaces between nodes.
///
/// Where the user looks into the layer, the falls along all axes count together. Behind it only the
/// heat that it takes up matters, which is far less sensitive, and the steepest axis stands for
/// all.
Warnings check_layer(const Nodes &nodes, const std::vector<int> &cells,
                     const Vector &initial_energies, const Vector &energies,
                     const double least_heat, const bool is_looked_into)
{
  const Space &space = nodes.space;
  const Grid &grid = space.grid;
  double heat = 0., fall = 0.;
  std::array<double, 3> differences = {};
  std::array<WorstPlace, 3> steepest;
  for (const int cell : cells) {
    const Vector before = space.on_cell(initial_energies, cell),
                 gain = space.on_cell(energies, cell) - before;
    if (gain.lpNorm<1>() <= least_heating * before.lpNorm<1>())
      continue;
    for (Index node = 0; node < gain.size(); ++node)
      heat += grid.volume(cell) * nodes.weights(cell)[node] * std::abs(gain[node]);
    double length_of_fall = 0.;
    for (int axis = 0; axis < grid.dim; ++axis) {
      const double difference = grid.volume(cell) * mean_difference(space, gain, axis);
      length_of_fall = std::hypot(length_of_fall, difference);
      differences[axis] += difference;
      steepest[axis].offer(difference, grid.center(cell));
    }
    fall += length_of_fall;
  }

  heat = grid.communicator.sum(heat);
  for (double &difference : differences)
    difference = grid.communicator.sum(difference);
  fall = is_looked_into ? grid.communicator.sum(fall)
                        : *std::max_element(differences.begin(), differences.end());
  if (heat < least_heat || heat >= least_depth * fall)
    return {};
  WorstPlace worst;
  std::vector<int> axes;
  for (int axis = 0; axis < grid.dim; ++axis)
    if (differences[axis] >= fall / grid.dim) { // At least one axis has that much.
      worst.offer(differences[axis], steepest[axis].of_all(grid.communicator).x);
      axes.push_back(axis);
    }
  return {text("The cells are too wide for the heat wave: near ", describe(worst.x, grid.dim),
               " it is only about ", std::setprecision(2), heat / fall / (space.line.n - 1),
               " cells deep, so the temperatures and the energy that the matter takes up may be "
               "far off. Raise ",
               cell_entries(axes), ", or Mesh/Refinement/Levels there.")};
}

} // namespace

/// Each zone is judged by itself, or else a deep layer in one could hide a thin one in another.
Warnings check_heated_layers(const ZoneMap &zones, const Nodes &nodes,
                             const Vector &initial_energies, const Vector &energies,
                             const std::vector<Position> &probes)
{
  constexpr double least_zone_share = 0.05; // Of all the heat that has come or gone.
  const double all_heat =
    nodes.space.integral(nodes.field_of((energies - initial_energies).cwiseAbs()));
  std::vector<std::vector<int>> cells(zones.model.zones.size());
  for (int cell = 0; cell < nodes.space.grid.n_cells(); ++cell)
    cells[zones.zone(cell)].push_back(cell);
  std::vector<bool> is_looked_into(cells.size(), probes.empty());
  for (const Position &probe : probes)
    is_looked_into[zones.zone_at(probe)] = true;
  for (int z = 0; z < length(cells); ++z)
    if (Warnings warnings = check_layer(nodes, cells[z], initial_energies, energies,
                                        least_zone_share * all_heat, is_looked_into[z]);
        !warnings.empty())
      return warnings;
  return {};
}

/// Some group is always a few mean free paths to the cell, so the groups count together, by the
/// energy that they carry.
Warnings check_cold_absorbers(const DiscreteProblem &problem, const Nodes &nodes,
                              const Linearization &matter, const Matrix &fluxes,
                              const Vector &noise)
{
  // Matter is cold if it emits less than this share of what it absorbs. Nothing passes a cell that
  // is deeper than the second number, in mean free paths: that is the front of a heat wave.
  constexpr double cold_share = 0.1, opaque_depth = 10.;
  const Space &space = problem.space;
  const Matrix weights = fluxes.cwiseAbs();
  const Vector all = weights.rowwise().sum(),
               absorbed = matter.absorption.cwiseProduct(weights).rowwise().sum(),
               scattered = matter.scattering.cwiseProduct(weights).rowwise().sum();
  Vector emitted = Vector::Zero(nodes.size());
  for (int g = 0; g < matter.n_groups(); ++g)
    emitted += matter.emitted(g);

  Medium medium{CrossSection(space.dofs_per_cell, space.grid.n_cells()),
                CrossSection(space.dofs_per_cell, space.grid.n_cells())};
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const auto in_cell = [&](const Vector &values) { return space.on_cell(values, cell).sum(); };
    double width = 0.;
    for (int axis = 0; axis < space.dim; ++axis)
      width = std::max(width, space.grid.width(cell, axis));
    const double opacity = ratio(in_cell(absorbed), in_cell(all));
    const bool is_cold = in_cell(emitted) < cold_share * in_cell(absorbed);
    medium.absorption.append(is_cold && opacity * width < opaque_depth ? opacity : 0.);
    medium.scattering.append(ratio(in_cell(scattered), in_cell(all)));
  }
  const std::vector<Position> no_probes; // Those ahead of a wave see nothing but noise.
  return check_cell_widths(problem, medium, Vector::Zero(space.n_dofs()),
                           {nodes.field_of(fluxes.rowwise().sum()), noise, no_probes});
}

/// The radiation is taken as steady, but none of it has flown for longer than the run. Each cell
/// has one opacity, as the contrast within it may be too large for a pass in single precision.
Warnings check_thermal_directions(const DiscreteProblem &problem, const Nodes &nodes,
                                  const Linearization &matter, const double time, const int group,
                                  Sources sources, const Flux &flux)
{
  const Space &space = problem.space;
  const double shift = 1. / (problem.model.time.speed * time);
  const Vector scattering = matter.scattering.col(group), collided = nodes.values_of(flux.values);
  const Vector source_function =
    (matter.emitted(group) + scattering.cwiseProduct(collided + nodes.values_of(*flux.uncollided)) +
     shift * collided)
      .array() /
    ((matter.absorption.col(group) + scattering).array() + shift);
  Medium medium{CrossSection::zero(space.dofs_per_cell, space.grid.n_cells()),
                CrossSection(space.dofs_per_cell, space.grid.n_cells())};
  for (const double opacity : matter.transport_means(group))
    medium.absorption.append(std::max(opacity, 0.) + shift);
  sources.volume += medium.absorption * nodes.field_of(source_function);
  return check_directions(problem, medium, 0., sources, flux);
}
} // namespace ranksweep::internal
