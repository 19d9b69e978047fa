#include <ranksweep/internal/output/fingerprint.h>

#include <ranksweep/internal/base/random.h>

namespace ranksweep::internal
{
namespace
{
/// Sums of sizes, with weights that are random functions of the position.
class WeightedSums
{
public:
  void add(const std::uint64_t position, const double value)
  {
    for (int i = 0; i < sums.size(); ++i)
      sums[i] +=
        (1. + 0x1p-53 * static_cast<double>(mix(2 * i + (value < 0. ? 1 : 0), position) >> 11)) *
        std::abs(value);
  }

  /// Values that come cell by cell, `block` for each.
  void add(const Grid &grid, const std::vector<int> &cells, const Index block, const double *values,
           const std::uint64_t tag)
  {
    for (const int cell : cells)
      for (Index k = 0; k < block; ++k)
        add(mix(tag, grid.global_number(cell) * block + k), *values++);
  }

  Vector total(const Communicator &communicator = Communicator())
  {
    communicator.sum_each(sums);
    return sums;
  }

private:
  Vector sums = Vector::Zero(2);
};

Vector numbers(const std::vector<double> &values)
{
  return Eigen::Map<const Vector>(values.data(), length(values));
}

/// The steps at which the sources are looked at: the powers of two, and eight evenly spaced ones.
std::vector<int> sampled_steps(const int n_steps)
{
  std::vector<int> steps;
  for (std::int64_t step = 1; step < n_steps; step *= 2)
    steps.push_back(static_cast<int>(step));
  for (std::int64_t i = 0; i < 8; ++i)
    steps.push_back(static_cast<int>(n_steps - n_steps * i / 8));
  return steps;
}

Vector mesh_numbers(const Grid &grid)
{
  std::vector<double> values;
  for (int d = 0; d < grid.dim; ++d) {
    WeightedSums sums;
    for (int i = 0; i < length(grid.edges(d)); ++i)
      sums.add(i, grid.edges(d)[i]);
    const Vector total = sums.total();
    values.insert(values.end(), {1. * grid.n_global_cells(d), total[0], total[1]});
  }
  return numbers(values);
}
} // namespace

bool Fingerprint::matches(const Vector &other) const
{
  return other.size() == values.size() &&
         ((other - values).array().abs() <= 1e-10 * values.array().abs()).all();
}

std::vector<Fingerprint> fingerprints(const DiscreteProblem &problem, const int n_steps,
                                      const double step_size)
{
  const Model &model = problem.model;
  const Grid &grid = problem.grid;
  const Space &space = problem.space;
  const std::vector<int> cells = sequence(0, grid.n_cells());
  const auto of_field = [&](const Vector &field) {
    WeightedSums sums;
    sums.add(grid, cells, space.dofs_per_cell, field.data(), 0);
    return sums.total(problem.communicator);
  };

  const std::vector<int> steps = sampled_steps(n_steps);
  Sources sources;
  WeightedSums source, inflow;
  for (int i = 0; i < length(steps); ++i) {
    // Just before the step, so that round-off cannot take the time across a switch in the source.
    if (i == 0 || problem.sources_depend_on_time())
      sources = problem.sources(step_size * (steps[i] - 1e-6));
    source.add(grid, cells, space.dofs_per_cell, sources.volume.data(), i);
    for (int face = 0; face < 2 * problem.dim; ++face)
      inflow.add(grid, grid.boundary_cells(face), space.dofs_per_face, sources.inflow[face].data(),
                 6 * i + face);
  }

  const Discretization &discretization = model.discretization;
  return {
    {"dimension", "Dimension", "dimension", numbers({1. * model.dim})},
    {"mesh", "Mesh", "mesh", mesh_numbers(grid)},
    {"degree", "Discretization/Degree", "degree", numbers({1. * discretization.degree})},
    {"directions", "Discretization", "set of directions",
     numbers(
       {1. * discretization.n_polar_angles, model.n_nominal_directions(), model.n_directions()})},
    {"scattering", "Medium/Scattering", "scattering", of_field(problem.scattering * space.one())},
    {"absorption", "Medium/Absorption", "absorption", of_field(problem.absorption * space.one())},
    {"source", "Medium/Source", "source", source.total(problem.communicator)},
    {"mirrors", "Boundary", "set of reflecting boundary faces",
     numbers({model.reflecting.begin(), model.reflecting.begin() + 2L * model.dim})},
    {"inflow", "Boundary", "boundary inflow", inflow.total(problem.communicator)},
    {"initial_flux", "Time/Initial flux", "initial flux", of_field(problem.initial_flux())},
    {"speed", "Time/Speed", "speed", numbers({model.time.speed})},
    {"scheme", "Time/Scheme", "time scheme",
     numbers({model.time.scheme == TimeScheme::bdf2 ? 2. : 1.})}};
}
} // namespace ranksweep::internal
