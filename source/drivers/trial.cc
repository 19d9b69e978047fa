#include <ranksweep/internal/drivers/trial.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/groups/watched_numbers.h>
#include <ranksweep/internal/problem/adjoint.h>
#include <ranksweep/internal/rays/traced_flux.h>

namespace ranksweep::internal
{
namespace
{
/// The outflows and k follow the tallies in the results.
constexpr int n_faces = 6, n_others = n_faces + 1;
} // namespace

Trial::Trial(const Model &model, const Communicator &communicator,
             const std::shared_ptr<Mesh> &mesh, const SolverSettings &given_settings,
             const RunOptions &given_options)
  : problem(model, communicator, mesh), settings(given_settings), options(given_options),
    probes(options.probes.value_or(std::vector<Position>())),
    simulation(problem, settings, silent, options)
{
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
  std::copy(in_outflows.begin(), in_outflows.end(), noise.end() - n_others);
  weights =
    (results.array() > negligible_flux + noise.array() / model.discretization.angular_tolerance)
      .select(results.cwiseInverse(), 0.);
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

/// Its sources are the responses, over `scale`.
Model Trial::adjoint_model(double &scale) const
{
  Model model = adjoint_of(problem.model);
  if (model.kind == ProblemKind::eigenvalue)
    return model;
  scale = weights.maxCoeff();
  const SourceSpectrum all_groups(Spectrum(model.n_groups(), 1.));
  const auto response = [&](const Index result, const double factor) {
    constexpr double least = 1e-25; // Less would count as a mistake in the units.
    const double value = factor * weights[result] / scale;
    return Field{"", value > least ? value : 0.};
  };
  model.discretization.first_collision = false;
  for (int i = 0; i < length(probes); ++i)
    model.point_sources.push_back({"", probes[i], response(i, 1.), all_groups});
  for (int z = 1; z < length(model.zones); ++z) {
    model.zones[z].source = response(length(probes) + z - 1, ratio(1., problem.zone_volumes[z]));
    model.zones[z].spectrum = all_groups;
  }
  for (int face = 0; face < 2 * model.dim; ++face) {
    model.inflow[face] = response(results.size() - n_others + face, 1.);
    model.inflow_spectra[face] = all_groups;
  }
  return model;
}

long Trial::find_importance()
{
  // The importance counts most where it is smallest, at the sources. It only guides the search.
  SolverSettings rough = settings;
  rough.stopping_rule = StoppingRule::pointwise_error;
  rough.tolerance = 0.03;
  const int n_groups = problem.model.n_groups();
  importance.assign(n_groups, Vector::Zero(problem.space.n_dofs()));
  try {
    double scale = 1.;
    const Trial adjoint(adjoint_model(scale), problem.communicator, problem.mesh, rough, {});
    const std::vector<Matrix> moments = adjoint.simulation.group_solves().all_moments();
    const std::vector<Matrix> emitted =
      emitted_by(adjoint.problem, moments, 1. / adjoint.statistics().k_effective.value_or(1.));
    if (statistics().k_effective) { // δk / k is the change of the secondaries over the births.
      const std::vector<Matrix> scattered = emitted_by(adjoint.problem, moments, 0.);
      double births = 0.;
      for (int g = 0; g < n_groups; ++g)
        births += (emitted[g] - scattered[g])
                    .col(0)
                    .dot(simulation.state.groups[n_groups - 1 - g].scalar_flux);
      scale = ratio(1., problem.communicator.sum(births));
    } else { // The sum is as large as one result, if their errors are at random.
      scale /= std::sqrt(std::max<double>(1., (weights.array() > 0.).count()));
    }
    for (int g = 0; g < n_groups; ++g)
      importance[g] = scale * emitted[n_groups - 1 - g].col(0);
    return adjoint.statistics().n_sweeps;
  } catch (const InputError &) { // The search then goes by the direct contributions alone.
    return 0;
  }
}

Matrix Trial::sweep_batch(const std::vector<Direction> &directions) const
{
  const PhaseSpace &own = problem.phase_space;
  const std::vector<Direction> images = with_images(directions, problem.dim);
  const PhaseSpace batch(own, images, harmonics_at(own.order, own.dim, images));
  const int n = length(directions), n_regions = length(problem.model.zones) - 1;
  Matrix psi(problem.space.n_dofs(), n), fluxes = Matrix::Zero(psi.rows(), n),
                                         others = Matrix::Zero(n_others, n);
  for (int g = 0; g < length(importance); ++g) {
    const GroupSolves &solves = simulation.group_solves();
    Transport transport(solves.group(g).transport, batch);
    transport.set_right_hand_side(solves.moments(g), &solves.sources_of(g));
    transport.boundary.set_lagged(transport.boundary.lagged_of(solves.moments(g)));
    others.row(n_faces) -= importance[g].transpose() * fluxes; // That is of the earlier groups.
    for (const std::vector<int> &wave : transport.boundary.waves())
      for (const int octant : wave) {
        std::vector<Ray> rays = transport.rays(batch.directions_of({octant}));
        for (int j = 0; j < n; ++j)
          rays[j].flux = psi.col(j).data();
        transport.sweep(rays, {});
        fluxes += psi;
        for (int axis = 0; axis < problem.dim; ++axis)
          for (int j = 0; j < n; ++j)
            others(exit_face(octant, axis), j) +=
              batch.cosine(j, axis) * transport.boundary.exits(octant)(axis, j);
      }
    others.row(n_faces) += importance[g].transpose() * fluxes;
  }
  problem.communicator.sum_each(others);

  Matrix values = Matrix::Zero(results.size(), n);
  values.bottomRows(n_others) = others;
  for (int j = 0; j < n; ++j) {
    const Vector flux = fluxes.col(j);
    if (!options.traces_probes) {
      const std::vector<double> at_probes = point_values(problem.space, flux, probes);
      std::copy(at_probes.begin(), at_probes.end(), values.col(j).begin());
    }
    const Vector integrals = problem.zones.integrals(flux);
    for (int z = 1; z <= n_regions; ++z)
      values(length(probes) + z - 1, j) = ratio(integrals[z], problem.zone_volumes[z]);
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
