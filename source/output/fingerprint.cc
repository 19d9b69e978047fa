#include <ranksweep/internal/output/fingerprint.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/table.h>
#include <ranksweep/internal/quadrature/solid.h>

namespace ranksweep::internal
{
namespace
{
/// Between 1 and 2.
double random_weight(const std::uint64_t seed, const std::uint64_t position)
{
  return 1. + 0x1p-53 * static_cast<double>(mix(seed, position) >> 11);
}

/// Sums of sizes, with weights that are random functions of the position.
class WeightedSums
{
public:
  void add(const std::uint64_t position, const double value)
  {
    for (int i = 0; i < sums.size(); ++i)
      sums[i] += random_weight(2 * i + (value < 0. ? 1 : 0), position) * std::abs(value);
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

/// Just before the step, so that round-off cannot take the time across a switch in the source.
GroupSources sources_near(const DiscreteProblem &problem, const int step, const double step_size)
{
  try {
    return problem.group_sources(step_size * (step - 1e-6));
  } catch (const InputError &) { // A source need be valid only at the steps.
    return problem.group_sources(problem.model.time_at(step));
  }
}

/// The laws are sampled on a ladder of temperatures round the initial one. Those that depend on
/// time are sampled at several times up to `end`, none of them a round number at which a law may
/// switch.
void append_thermal_numbers(const DiscreteProblem &problem, const double end,
                            std::vector<double> &values)
{
  constexpr int lowest_rung = -2, highest_rung = 8, n_times = 16;
  constexpr double rung = 3., energy_over_temperature = 2.8; // The peak of Planck's spectrum.
  const ThermalSettings &thermal = problem.model.thermal;
  WeightedSums sums;
  for (int cell = 0; cell < problem.grid.n_cells(); ++cell) {
    const Zone &zone = problem.model.zones[problem.zones.zone(cell)];
    const Position x = problem.grid.center(cell);
    const double initial = thermal.initial_temperature(x);
    std::uint64_t position = mix(problem.grid.global_number(cell), 0);
    sums.add(++position, initial + thermal.initial_radiation_temperature.value_or(Field())(x));
    for (const ThermalLaw *law :
         {&zone.thermal_absorption, &zone.thermal_scattering, &zone.material_energy})
      for (int i = 0; i < (law->uses_time ? n_times : 1); ++i)
        for (int n = lowest_rung; n <= highest_rung; ++n) {
          const double temperature = (initial > 0. ? initial : 0.1) * std::pow(rung, n),
                       value = (*law)(x, end * (i + M_1_PI) / n_times, temperature,
                                      energy_over_temperature * temperature);
          if (std::isfinite(value))
            sums.add(++position, std::log1p(std::abs(value))); // So that no law drowns the others.
        }
  }
  const Vector total = sums.total(problem.communicator);
  values.insert(values.end(), {thermal.radiation_constant, total[0], total[1]});
  values.insert(values.end(), thermal.group_edges.begin(), thermal.group_edges.end());
  // The default mean adds nothing, so that checkpoints that name no mean still match.
  if (thermal.opacity_mean == OpacityMean::rosseland)
    values.push_back(-1.);
}

/// Of all that groups, phase functions and beams add to a problem.
Vector material_numbers(const DiscreteProblem &problem, const double end)
{
  const Model &model = problem.model;
  WeightedSums sums;
  for (int zone = 0; zone < length(model.zones); ++zone) {
    std::uint64_t position = mix(zone, 0);
    const auto add = [&](const Spectrum &values) {
      for (const double value : values)
        sums.add(++position, problem.zone_volumes[zone] * value);
    };
    add(model.zones[zone].phase_function);
    if (const SharedCrossSections &material = model.zones[zone].material) {
      add(material->total);
      for (const std::vector<Spectrum> &matrix : material->scattering)
        std::for_each(matrix.begin(), matrix.end(), add);
      for (const auto &[nu_fission, chi] : normalized_births(*material)) {
        add(nu_fission);
        add(chi);
      }
    }
  }
  const Vector total = sums.total();
  std::vector<double> values = model.speeds();
  values.insert(values.end(), total.begin(), total.end());
  for (int g = 0; g < model.n_groups(); ++g)
    values.push_back(factor_of(model.initial_spectrum, g));
  values.insert(values.end(), {1. * problem.phase_space.order, uses_delta_m(model) ? 1. : 0.});
  values.insert(values.end(), {model.has_equal_steps() ? 1. : 0.,
                               model.time.control == StepControl::adaptive ? 1. : 0.});
  if (model.is_thermal())
    append_thermal_numbers(problem, end, values);
  for (const BeamSource &beam : model.beams)
    values.insert(values.end(),
                  {1. * beam.face, beam.direction[0], beam.direction[1], beam.direction[2]});
  return numbers(values);
}

/// 0 for an open face and 1 for a mirror. No two surfaces have the same number.
Vector surface_numbers(const Model &model)
{
  return Vector::NullaryExpr(2L * model.dim, [&](const Index face) {
    const auto [kind, value] = model.surfaces[face];
    return kind == Surface::open ? 0. : static_cast<int>(kind) + value / (1. + value);
  });
}

Vector direction_numbers(const Model &model)
{
  if (model.discretization.angular_rule != AngularRule::product) {
    WeightedSums sums;
    int count = 0;
    for (const auto &[omega, weight] : first_octant(model.discretization, model))
      for (const double value : {omega[0], omega[1], omega[2], weight})
        sums.add(count++, value);
    const Vector total = sums.total();
    return numbers({model.n_directions(), total[0], total[1]});
  }
  std::vector<double> values = {1. * model.discretization.n_polar_angles,
                                model.n_nominal_directions(), model.n_directions()};
  // The default rule adds nothing, so that checkpoints that name no rule still match.
  if (model.discretization.polar_rule == PolarRule::double_gauss)
    values.push_back(2.);
  return numbers(values);
}

Vector mesh_numbers(const Grid &grid)
{
  std::vector<double> values;
  for (int d = 0; d < grid.dim; ++d) {
    WeightedSums sums;
    for (int i = 0; i < length(grid.edges(d)); ++i)
      sums.add(i, grid.edges(d)[i]);
    const Vector total = sums.total();
    values.insert(values.end(), {1. * grid.n_base_cells(d), total[0], total[1]});
  }
  if (grid.is_refined()) {
    WeightedSums sums;
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      sums.add(grid.global_number(cell), grid.place(cell).level);
    const Vector total = sums.total(grid.communicator);
    values.insert(values.end(), {static_cast<double>(grid.n_global_cells()), total[0], total[1]});
  }
  return numbers(values);
}
} // namespace

std::vector<std::pair<std::string, std::uint32_t>> data_checksums(const Model &model)
{
  std::vector<std::pair<std::string, std::uint32_t>> sums;
  for (const auto &table : model.tables())
    sums.emplace_back("Table " + table->name + "/File", table->checksum());
  for (const Zone &zone : model.zones)
    if (zone.where.solid)
      sums.emplace_back(zone.where.entry, zone.where.solid->checksum());
  return sums;
}

bool has_extended_physics(const Model &model)
{
  return !model.materials().empty() || shows_current(model) || model.is_thermal() ||
         !model.has_equal_steps();
}

bool Fingerprint::matches(const Vector &other) const
{
  return other.size() == values.size() &&
         ((other - values).array().abs() <= 1e-10 * values.array().abs()).all();
}

Fingerprinter::Fingerprinter(const DiscreteProblem &problem, const double step_size)
  : problem(problem), step_size(step_size)
{
}

void Fingerprinter::add_step()
{
  if (++n_steps_added == 1 || problem.sources_depend_on_time()) {
    const Grid &grid = problem.grid;
    WeightedSums volume, faces;
    int tag = 0;
    for (const Sources &sources : sources_near(problem, n_steps_added, step_size)) {
      volume.add(grid, sequence(0, grid.n_cells()), problem.space.dofs_per_cell,
                 sources.volume.data(), tag);
      for (int face = 0; face < 2 * problem.dim; ++face)
        faces.add(grid, grid.boundary_cells(face), problem.space.dofs_per_face,
                  sources.inflow[face].data(), tag++);
      for (int b = 0; b < length(sources.beams); ++b)
        faces.add(grid, grid.boundary_cells(problem.model.beams[b].face),
                  problem.space.dofs_per_face, sources.beams[b].data(), tag++);
    }
    of_step << volume.total(problem.communicator), faces.total(problem.communicator);
  }
  of_all_steps += random_weight(4, n_steps_added) * of_step;
}

std::vector<Fingerprint> Fingerprinter::up_to(const int n_steps)
{
  while (n_steps_added < (problem.model.has_equal_steps() ? n_steps : std::max(n_steps, 1)))
    add_step();

  const Model &model = problem.model;
  const Grid &grid = problem.grid;
  const Space &space = problem.space;
  const std::vector<int> cells = sequence(0, grid.n_cells());
  const auto of_field = [&](const Vector &field) {
    WeightedSums sums;
    sums.add(grid, cells, space.dofs_per_cell, field.data(), 0);
    return sums.total(problem.communicator);
  };

  const Discretization &discretization = model.discretization;
  std::vector<Fingerprint> prints = {
    {"dimension", "Dimension", "dimension or geometry",
     numbers({model.dim + model.radial_power() / 4.})},
    {"mesh", "Mesh", "mesh", mesh_numbers(grid)},
    {"degree", "Discretization/Degree", "degree", numbers({1. * discretization.degree})},
    {"directions", "Discretization", "set of directions", direction_numbers(model)},
    {"scattering", "Medium/Scattering", "scattering",
     of_field(problem.medium.scattering * space.one())},
    {"absorption", "Medium/Absorption", "absorption",
     of_field(problem.medium.absorption * space.one())},
    {"source", "Medium/Source", "source", of_all_steps.head(2)},
    {"mirrors", "Boundary", "set of reflecting, periodic, Lambertian and refractive faces",
     surface_numbers(model)},
    {"inflow", "Boundary", "boundary inflow", of_all_steps.tail(2)},
    {"initial_flux", "Time/Initial flux", "initial flux", of_field(problem.initial_flux())},
    {"speed", "Time/Speed", "speed", numbers({model.time.speed})},
    {"scheme", "Time/Scheme", "time scheme",
     numbers({model.time.scheme == TimeScheme::bdf2 ? 2. : 1.})}};
  if (has_extended_physics(model)) {
    // Other groups change the source and the inflow too, so they must be blamed before those.
    const auto is_source = [](const Fingerprint &print) { return print.entry == "Medium/Source"; };
    const std::string media = model.is_thermal()
                                ? "set of opacities, material energies, group edges and beams"
                                : "set of materials, phase functions and beams";
    prints.insert(std::find_if(prints.begin(), prints.end(), is_source),
                  {extended_fingerprint, "Medium",
                   media + ", or another Time/Step control or use of Output times",
                   material_numbers(problem, std::max(n_steps, 1) * step_size)});
  }
  return prints;
}
} // namespace ranksweep::internal
