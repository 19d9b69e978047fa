#include <ranksweep/internal/drivers/rough_copies.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/simulation.h>
#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/finer_groups.h>

namespace ranksweep::internal
{
namespace
{
/// A number that a run reports. Below its floor it is too small to matter.
struct Reported {
  std::string name;
  double value, floor = 0.;
};

/// Picks the numbers of a copy that has been solved, given its state at the start and at the end.
using Reporter =
  std::function<std::vector<Reported>(const DiscreteProblem &, const State &, const State &)>;

Model with_few_directions(Model model)
{
  Discretization &rule = model.discretization;
  rule = regular(rule, model.dim);
  rule.angular_rule = AngularRule::product;
  rule.n_azimuthal_angles = std::min(rule.n_azimuthal_angles, 8);
  rule.n_polar_angles = std::min(rule.n_polar_angles, 4);
  rule.fold_mirror_directions = true;
  rule.scattering_order = rule.scattering_order == 0 ? rule.scattering_order : std::nullopt;
  return model;
}

/// Nothing if the solve fails. That may be the copy's fault, and says nothing of the problem.
std::vector<Reported> solve_copy(const Model &model, const Reporter &report)
{
  constexpr double tolerance = 1e-3;
  SolverSettings settings;
  settings.method = Method::full_rank;
  settings.tolerance = tolerance;
  try {
    const DiscreteProblem problem(model, Communicator());
    Observer silent;
    Simulation simulation(problem, settings, silent, {});
    const State start = simulation.state;
    while (!simulation.is_finished())
      simulation.advance();
    if (simulation.state.statistics.converged)
      return report(problem, start, simulation.state);
  } catch (const InputError &) {
  } catch (const SharedFailure &) {
  }
  return {};
}

/// The number that differs most between two copies, and by what share, if that is above `allowed`.
std::optional<std::string> largest_change(const Model &rough, const Model &finer,
                                          const Reporter &report, double allowed)
{
  const std::vector<Reported> first = solve_copy(rough, report), second = solve_copy(finer, report);
  std::optional<std::string> result;
  for (int i = 0; i < std::min(length(first), length(second)); ++i) {
    const double a = first[i].value, b = second[i].value,
                 share =
                   ratio(std::abs(a - b), std::max({std::abs(a), std::abs(b), second[i].floor}));
    if (share > allowed) {
      allowed = share;
      result = text(first[i].name, " by about ", percent(share));
    }
  }
  return result;
}

/// An axis of at most `n` cells, which share the weights of the problem's own cells evenly.
/// Collective.
Axis fitted_axis(const Grid &grid, const int axis, const int n, const Vector &weights)
{
  constexpr int n_bins = 4096; // The planes lie on their edges.
  const double start = grid.edges(axis).front(), end = grid.edges(axis).back(),
               bin = (end - start) / n_bins;
  Vector bins = Vector::Zero(n_bins);
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    const auto bin_of = [&](const int face) {
      return static_cast<int>(std::lround((grid.face_coordinate(cell, face) - start) / bin));
    };
    const int first = std::min(bin_of(2 * axis), n_bins - 1),
              count = std::max(1, bin_of(2 * axis + 1) - first);
    bins.segment(first, count).array() += weights[cell] / count;
  }
  grid.communicator.sum_each(bins);

  Axis result{{start}, {1}};
  const double share = bins.sum() / n;
  double sum = 0.;
  for (int i = 0; i + 1 < n_bins && length(result.cells) < n; ++i)
    if ((sum += bins[i]) + bins[i + 1] / 2. >= share * length(result.cells)) {
      result.planes.push_back(start + (i + 1) * bin);
      result.cells.push_back(1);
    }
  result.planes.push_back(end);
  return result;
}

/// A copy with few directions, and with at most so many cells along each axis. Collective.
Model rough_copy(const DiscreteProblem &problem, const std::array<int, 3> &most_cells,
                 const Vector &weights)
{
  Model model = with_few_directions(problem.model);
  model.levels = Field();
  model.n_cycles = model.outline_levels = 0;
  model.tallies.clear();
  for (int d = 0; d < model.dim; ++d)
    if (model.n_cells(d) > most_cells[d] || problem.grid.is_refined()) {
      model.mesh[d] = fitted_axis(problem.grid, d, most_cells[d], weights);
      model.discretization.region_outlines = RegionOutlines::resolved;
    }
  return model;
}

/// Few cells of degree 1, and a few long steps. Half of the cells go where the run has its cells,
/// and half where its heat is. Collective.
Model rough_thermal_copy(const DiscreteProblem &problem, const Vector &heat)
{
  constexpr std::array cells_by_dimension = {32, 7, 4};
  constexpr int most_steps = 6;
  const int n = cells_by_dimension[problem.dim - 1];
  const double all_heat = problem.communicator.sum(heat.sum());
  Model model = rough_copy(problem, {n, n, n},
                           heat.array() / (all_heat > 0. ? all_heat : 1.) +
                             1. / static_cast<double>(problem.grid.n_global_cells()));
  model.discretization.degree = 1;
  const TimeStepping &time = problem.model.time;
  model.time = {time.end_time, std::min(time.n_steps, most_steps), TimeScheme::backward_euler,
                time.speed};
  return model;
}

/// For each own cell, the size of a change of the matter's energy.
Vector heat_by_cell(const Space &space, const Vector &gains)
{
  return Vector::NullaryExpr(space.grid.n_cells(), [&](const Index cell) {
    return std::abs(space.cell_integral(gains, static_cast<int>(cell)));
  });
}
} // namespace

Warnings check_photon_groups(const DiscreteProblem &problem, const Vector &gains,
                             const double hottest, const std::vector<Position> &probes)
{
  // A number is judged against at least a share of another: a temperature of the highest, the heat
  // that has moved of all the matter's energy, and the outflow of the inflow.
  constexpr double allowed_change = 0.1, least_temperature = 0.1, least_heat = 1e-6,
                   least_loss = 0.05;
  if (!has_colour(problem.model) || !(hottest > 0.))
    return {};
  const auto report = [&](const DiscreteProblem &copy, const State &start, const State &state) {
    const MatterState &matter = *state.matter;
    const double heat =
      heat_by_cell(copy.space, matter.energy.now - start.matter->energy.now).sum();
    std::vector<Reported> numbers = {
      {"the heat that the matter gains or loses", heat, least_heat * matter.material_energy},
      {"the energy that leaves the box", matter.lost.now,
       least_loss * (matter.gained.now + start.matter->radiation_energy)}};
    const auto [of_matter, of_radiation] = temperatures_at(copy, state, probes);
    for (int i = 0; i < length(probes); ++i) {
      numbers.push_back({text("the temperature at probe ", i + 1), of_matter[i],
                         least_temperature * matter.range[1]});
      numbers.push_back({text("the radiation temperature at probe ", i + 1), of_radiation[i],
                         least_temperature * matter.hottest()});
    }
    return numbers;
  };
  const Model rough = rough_thermal_copy(problem, heat_by_cell(problem.space, gains));
  const auto change = largest_change(rough, FinerGroups(rough, hottest, /*least_parts=*/2).model,
                                     report, allowed_change);
  if (!change)
    return {};
  return {text("There are too few groups for the opacity: more of them change ", *change,
               ". Give more Thermal/Group edges, until Thermal/Opacity mean = planck and rosseland "
               "agree. --estimate-error gives a bar for them.")};
}

Warnings check_cells_for_k(const DiscreteProblem &problem)
{
  // With more cells than the first along an axis, a fundamental mode's leakage is right to 0.3%.
  // Beyond the third number of unknowns in all groups, the copies would take over half a second.
  constexpr int few_cells = 16, cells_across = 4;
  constexpr double most_unknowns = 1e4, allowed_change = 0.01;
  const auto report = [](const DiscreteProblem &, const State &, const State &state) {
    return std::vector<Reported>{{"k", state.statistics.k_effective.value_or(0.)}};
  };
  const Model &model = problem.model;
  for (int axis = 0; axis < problem.dim; ++axis) {
    if (model.n_cells(axis) > few_cells || problem.grid.is_refined() || model.has_lattice())
      continue;
    std::array most_cells = {cells_across, cells_across, cells_across};
    most_cells[axis] = few_cells;
    const Model rough = rough_copy(problem, most_cells, Vector::Ones(problem.grid.n_cells()));
    if (rough.n_cells() * rough.dofs_per_cell() * rough.n_groups() > most_unknowns)
      continue;
    Model finer = rough;
    for (int &n_cells : finer.mesh[axis].cells)
      n_cells *= 2;
    if (const auto change = largest_change(rough, finer, report, allowed_change))
      return {text("The cells are too wide for the flux: halving them changes ", *change,
                   ". Raise ", cell_entries({axis}), ", or Discretization/Degree.")};
  }
  return {};
}

Warnings check_trapped_light(const DiscreteProblem &problem)
{
  // With more values of ψ than the first, the copies would take over half a second.
  constexpr double most_values = 2e6, allowed_change = 0.05;
  constexpr std::array cells_by_dimension = {16, 4, 2};
  const Model &model = problem.model;
  if (!model.traps_light())
    return {};

  const int n = cells_by_dimension[problem.dim - 1];
  // Light that circles within a rim also leaks through the error of the cells, so those stay.
  const bool circles = model.is_round() && model.surfaces[1].is_specular();
  const int n_rings = circles ? static_cast<int>(model.n_cells(0)) : n;
  Model rough = rough_copy(problem, {n_rings, n, n}, Vector::Ones(problem.grid.n_cells()));
  rough.discretization = model.discretization;
  rough.discretization.degree = circles ? model.discretization.degree : 1;
  rough.discretization.region_outlines = RegionOutlines::resolved;
  rough.discretization.scattering_order = std::min(1, problem.phase_space.order);
  Model finer = rough;
  Discretization &rule = finer.discretization = regular(rough.discretization, model.dim);
  rule.angular_rule = AngularRule::product;
  rule.polar_rule = model.has_polar_faces() ? PolarRule::double_gauss : PolarRule::gauss;
  for (int &n_cells : finer.mesh[0].cells)
    n_cells *= circles ? 4 : 1;
  rule.n_azimuthal_angles = std::min(max_angles, 2 * rule.n_azimuthal_angles);
  rule.n_polar_angles = std::min(max_angles, (model.has_azimuths() ? 2 : 4) * rule.n_polar_angles);
  if (1. * finer.n_cells() * finer.dofs_per_cell() * finer.n_groups() * finer.n_directions() >
      most_values)
    return {};
  const auto report = [](const DiscreteProblem &, const State &, const State &state) {
    const Balance &balance = state.statistics.balance;
    return std::vector<Reported>{{"the outflow", balance.total_outflow()},
                                 {"the absorption", balance.absorption}};
  };
  const auto change = largest_change(rough, finer, report, allowed_change);
  if (!change)
    return {};
  return {text("The light that the faces trap is not resolved: a finer copy changes ", *change,
               ". ",
               model.has_polar_faces() ? "Set Discretization/Polar rule = double gauss. " : "",
               "Raise ", model.has_azimuths() ? "Discretization/Azimuthal angles and " : "",
               "Discretization/Polar angles", circles ? ", and also Discretization/Degree." : ".")};
}
} // namespace ranksweep::internal
