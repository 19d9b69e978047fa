#include <ranksweep/internal/drivers/trial.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/groups/watched_numbers.h>
#include <ranksweep/internal/media/projection.h>

namespace ranksweep::internal
{
namespace
{
/// The outflows and k follow the tallies in the results.
constexpr int n_faces = 6, n_others = n_faces + 1;

/// This rank's part of what a tally counts of ψ in one direction.
double count_direction(const TallyWeights &weights, const int group, const Position &omega,
                       const double *psi)
{
  if (!weights.tally.plane)
    return weights.count(0, group, psi);
  const double cosine = omega[weights.tally.plane->axis];
  const int side = cosine > 0. ? 0 : 1;
  const double kept =
    weights.face < 0
      ? 0.
      : weights.space.grid.domain.surfaces[weights.face].reflectance(std::abs(cosine));
  return weights.enters(side) ? 0. : (1. - kept) * cosine * weights.count(side, group, psi);
}
} // namespace

Trial::Trial(const Model &model, const Communicator &communicator,
             const std::shared_ptr<Mesh> &mesh, const SolverSettings &given_settings,
             const RunOptions &given_options, const Trial *guide)
  : settings(given_settings), options(given_options),
    probes(options.probes.value_or(std::vector<Position>())), problem(model, communicator, mesh),
    simulation(problem, settings, silent, options)
{
  for (int g = 0; g < model.n_groups() && guide; ++g)
    simulation.state.groups[g].scalar_flux = guide->simulation.group_solves().collided(g);
  simulation.advance();
  const Vector tallies = simulation.state.tallies(problem, probes).all();
  results.resize(tallies.size() + n_others);
  results << tallies, Eigen::Map<const Vector>(statistics().balance.outflow.data(), n_faces),
    statistics().k_effective.value_or(0.);

  // No directions can mend a result that the cells make negative, or that the iteration does not
  // resolve. The run warns of both.
  const Vector in_cells = simulation.noise();
  const std::array<double, n_faces> in_outflows = isotropic_outflow(problem.phase_space, in_cells);
  const Vector in_tallies =
    Tallies(problem, probes, problem.space.piecewise_constant(in_cells)).all();
  Vector noise = Vector::Zero(results.size());
  noise.head(in_tallies.size()) = in_tallies;
  const int first_named = length(tallies) - length(problem.tallies);
  for (int i = 0; i < length(problem.tallies); ++i) {
    for (int g = 0; g < model.n_groups(); ++g)
      noise[first_named + i] += problem.tallies[i].gross(
        g, problem.space.piecewise_constant(simulation.group_solves().noise(g)));
  }
  Vector sizes = results; // A named tally may well be negative.
  for (int i = 0; i < length(problem.tallies); ++i)
    sizes[first_named + i] = simulation.state.tally_values[i].size();
  std::copy(in_outflows.begin(), in_outflows.end(), noise.end() - n_others);
  weights =
    (sizes.array() > negligible_flux + noise.array() / model.discretization.angular_tolerance)
      .select(sizes.cwiseInverse(), 0.);
}

std::pair<double, std::string> Trial::largest_difference(const Trial &other) const
{
  Index i = 0;
  const double size = (other.results - results).cwiseProduct(weights).cwiseAbs().maxCoeff(&i);
  const auto face = static_cast<int>(i - (results.size() - n_others));
  return {size, face < 0         ? tally_name(problem.model, probes, static_cast<int>(i))
                : face < n_faces ? "the outflow through " + face_name(face)
                                 : "k"};
}

Response Trial::response() const
{
  const Space &space = problem.space;
  const int n_zones = length(problem.model.zones);
  Sources sources = no_sources(space);
  for (int i = 0; i < length(probes); ++i)
    for (const auto &[cell, x] : cells_around(problem.grid, probes[i]))
      space.on_cell(sources.volume, cell) +=
        weights[i] / (1 << problem.dim) * basis_at(space, cell, x);
  for (int cell = 0; cell < problem.grid.n_cells(); ++cell) {
    const auto density = [&](const int zone) {
      return space.root_volume(cell) *
             ratio(weights[length(probes) + zone], problem.zone_volumes[zone]);
    };
    if (const std::vector<ZoneMap::Part> *parts = problem.zones.parts(cell))
      for (const auto &[zone, mass] : *parts)
        space.on_cell(sources.volume, cell) += density(zone) * mass.col(0);
    else
      space.on_cell(sources.volume, cell)[0] += density(problem.zones.zone(cell));
  }
  for (int face = 0; face < 2 * problem.dim; ++face) {
    const double weight =
      weights[results.size() - n_others + face] * (1. - problem.model.surfaces[face].albedo());
    sources.inflow[face] = weight * project_on_face(problem.zones, face, {"", 1.}, 0.);
    sources.has_inflow[face] = weight > 0.;
  }
  Response sum(problem);
  sum.of_flux.assign(sum.of_flux.size(), sources);
  for (int i = 0; i < length(problem.tallies); ++i)
    sum.add(weights[length(probes) + 2 * n_zones + i], problem.tallies[i], problem.model);
  return sum;
}

long Trial::find_importance()
{
  // The importance counts most where it is smallest, at the sources. It only guides the search.
  SolverSettings rough = settings;
  rough.stopping_rule = StoppingRule::pointwise_error;
  rough.tolerance = 0.03;
  const int n_groups = problem.model.n_groups();
  importance.assign(n_groups, Vector::Zero(problem.space.n_dofs()));
  worth = importance;
  const std::optional<double> k = statistics().k_effective;
  try {
    AdjointRun adjoint(problem, rough);
    adjoint.solve_steady(k ? Response(problem) : response(),
                         [](int, const Vector &) { return Vector(); });
    const std::vector<Matrix> of_collisions = adjoint.worth_of_collisions(1. / k.value_or(1.));
    // The sum is as large as one result, if their errors are at random.
    double scale = 1. / std::sqrt(std::max<double>(1., (weights.array() > 0.).count()));
    if (k) { // δk / k is the change of the secondaries over the births.
      const std::vector<Matrix> of_scattering = adjoint.worth_of_collisions(0.);
      double births = 0.;
      for (int g = 0; g < n_groups; ++g)
        births +=
          (of_collisions[g] - of_scattering[g]).col(0).dot(simulation.state.groups[g].scalar_flux);
      scale = ratio(1., problem.communicator.sum(births));
    }
    for (int g = 0; g < n_groups; ++g) {
      importance[g] = scale * adjoint.importance(g);
      worth[g] = scale * of_collisions[g].col(0);
    }
    return adjoint.state.statistics.n_sweeps;
  } catch (const InputError &) { // The search then goes by the direct contributions alone.
    return 0;
  }
}

Matrix Trial::sweep_batch(const std::vector<Direction> &directions) const
{
  const PhaseSpace &own = problem.phase_space;
  const std::vector<Direction> images = with_images(directions, problem.dim);
  const PhaseSpace batch(own.space, own.domain, images, own.order,
                         harmonics_at(own.order, own.domain, images));
  const int n = length(directions), n_zones = length(problem.model.zones),
            n_named = length(problem.tallies);
  Matrix psi(problem.space.n_dofs(), n), fluxes = Matrix::Zero(psi.rows(), n),
                                         others = Matrix::Zero(n_named + n_others, n);
  auto by_colliding = others.row(n_named + n_faces);
  for (int g = 0; g < length(worth); ++g) {
    const GroupSolves &solves = simulation.group_solves();
    Transport transport(solves.group(g).transport, batch);
    transport.set_right_hand_side(solves.moments(g), &solves.sources_of(g));
    transport.boundary.set_lagged(transport.boundary.lagged_of(solves.moments(g)));
    by_colliding -= worth[g].transpose() * fluxes; // That is of the earlier groups.
    for (const std::vector<int> &wave : transport.boundary.waves())
      for (const int octant : wave) {
        std::vector<Ray> rays = transport.rays(batch.directions_of({octant}));
        for (int j = 0; j < n; ++j)
          rays[j].flux = psi.col(j).data();
        transport.sweep(rays, {});
        fluxes += psi;
        for (int axis = 0; axis < problem.dim; ++axis)
          for (int j = 0; j < n; ++j)
            others(n_named + exit_face(octant, axis), j) +=
              batch.cosine(j, axis) * (1. - batch.reflectance(j, exit_face(octant, axis))) *
              transport.boundary.exits(octant)(axis, j);
        for (int i = 0; i < n_named; ++i)
          for (int j = 0; j < n; ++j)
            others(i, j) += count_direction(problem.tallies[i], g, images[octant * n + j].omega,
                                            psi.col(j).data());
      }
    by_colliding += worth[g].transpose() * fluxes;
  }
  problem.communicator.sum_each(others);

  Matrix values = Matrix::Zero(results.size(), n);
  values.bottomRows(others.rows()) = others;
  for (int j = 0; j < n; ++j) {
    const Vector flux = fluxes.col(j);
    if (!options.traces_probes) {
      const std::vector<double> at_probes = point_values(problem.space, flux, probes);
      std::copy(at_probes.begin(), at_probes.end(), values.col(j).begin());
    }
    const Vector integrals = problem.zones.integrals(flux);
    for (int z = 0; z < n_zones; ++z)
      values(length(probes) + z, j) = ratio(integrals[z], problem.zone_volumes[z]);
  }
  values.topRows(values.rows() - 1).array().colwise() *= weights.head(values.rows() - 1).array();
  return values / batch.n_octants();
}

Matrix Trial::contributions(const std::vector<Direction> &directions) const
{
  constexpr int batch_size = 32; // It fills the lanes, and takes as much room as the iteration.
  Matrix values(results.size(), length(directions));
  for (int first = 0; first < length(directions); first += batch_size) {
    const int n = std::min(batch_size, length(directions) - first);
    values.middleCols(first, n) =
      sweep_batch({directions.begin() + first, directions.begin() + first + n});
  }
  return values;
}
} // namespace ranksweep::internal
