#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/drivers/state.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/planck.h>

namespace ranksweep::internal
{
double MatterState::energy_imbalance() const
{
  const double supplied = initial_energy + gained.now;
  return supplied == 0. ? 0.
                        : std::abs(material_energy + radiation_energy + lost.now - supplied) /
                            std::abs(supplied);
}

void State::start(const DiscreteProblem &problem, const Method method, const Vector &flux,
                  const Index n_beam_rays)
{
  for (int g = 0; g < problem.model.n_groups(); ++g) {
    GroupState &group = groups.emplace_back();
    group.record.method = method;
    group.beams = group.previous_beams = Matrix::Zero(flux.size(), n_beam_rays);
    group.scalar_flux = factor_of(problem.model.initial_spectrum, g) * flux;
  }
  sum_groups();
}

Tallies State::tallies(const DiscreteProblem &problem, const std::vector<Position> &points) const
{
  Tallies result(problem, points, scalar_flux, group_fluxes());
  for (int i = 0; i < probes.cols(); ++i)
    result.probes[i] = probes.col(i).sum();
  if (probes.size() > 0 && result.group_probes.size() > 0)
    result.group_probes = probes;
  if (matter)
    result.absorption_rates = matter->absorption_rates;
  result.named = Vector::NullaryExpr(length(tally_values),
                                     [&](const Index i) { return tally_values[i].value(); });
  return result;
}

GroupFluxes State::group_fluxes() const
{
  GroupFluxes fluxes;
  for (const GroupState &group : groups)
    fluxes.push_back(&group.scalar_flux);
  return fluxes;
}

void State::sum_groups()
{
  scalar_flux = groups[0].scalar_flux;
  PassRecord &all = statistics.record;
  all = groups[0].record;
  for (int g = 1; g < length(groups); ++g) {
    scalar_flux += groups[g].scalar_flux;
    // The figures of a low-rank method are those of its worst group.
    const PassRecord &own = groups[g].record;
    if (own.rank() > all.rank()) {
      all.method = own.method;
      all.samples = own.samples;
      all.singular_values = own.singular_values;
    }
    all.max_oversampling = std::max(all.max_oversampling, own.max_oversampling);
    all.n_full_factorizations += own.n_full_factorizations;
    all.n_orthogonality_failures += own.n_orthogonality_failures;
    all.coarse_difference.reset();
  }
}

Matrix State::flux_times(const Matrix &weights) const
{
  const GroupRange range = {0, length(groups)};
  // To take the mean out of the rest is to take the mean out of the weights.
  const Eigen::RowVectorXd sums = weights.colwise().sum();
  Matrix result = patches
                    ? patches->rest_times(weights - patches->phase_space.weights() * sums, range)
                    : Matrix(groups[0].scalar_flux.size(), weights.cols() * range.size());
  for (int g = 0; g < range.end; ++g) {
    auto own = result.middleCols(g * weights.cols(), weights.cols());
    if (patches)
      own += groups[g].collided() * sums;
    else
      own = groups[g].flux.times(weights);
  }
  return result;
}

Matrix State::flux_columns(const int g, const std::vector<int> &directions) const
{
  if (patches)
    return patches->columns(g, groups[g].collided(), directions);
  Matrix psi = Matrix::Zero(scalar_flux.size(), length(directions));
  groups[g].flux.add_columns(directions, psi);
  return psi;
}

void State::expand_patches()
{
  for (int g = 0; g < length(groups) && patches; ++g) {
    GroupState &group = groups[g];
    const std::vector<int> all = sequence(0, patches->phase_space.n_directions());
    group.flux = AngularFlux::whole(flux_columns(g, all));
    if (previous_patches)
      group.previous_flux =
        AngularFlux::whole(previous_patches->columns(g, group.previous_collided(), all));
  }
  patches = previous_patches = nullptr;
  current = Matrix();
}

double content_of(const DiscreteProblem &problem, const State &state)
{
  const Spectrum speeds = problem.model.speeds();
  double content = 0.;
  for (int g = 0; g < length(state.groups); ++g)
    content += problem.space.integral(state.groups[g].scalar_flux) / speeds[g];
  return content;
}

std::array<std::vector<double>, 2> temperatures_at(const DiscreteProblem &problem,
                                                   const State &state,
                                                   const std::vector<Position> &points)
{
  std::array result = {point_values(problem.space, state.matter->temperature, points),
                       point_values(problem.space, state.scalar_flux, points)};
  const Planck planck(problem.model);
  for (std::size_t i = 0; i < points.size(); ++i) {
    result[0][i] =
      std::max(0., result[0][i]); // Between the nodes, a polynomial may dip below them.
    result[1][i] = planck.temperature_of(result[1][i]);
  }
  return result;
}

void balance_groups(const DiscreteProblem &problem, const GroupSources &sources,
                    const std::vector<Balance> &within_groups, State &state)
{
  Statistics &statistics = state.statistics;
  const auto source_of = [&](const int g) {
    return problem.space.integral(sources[g].volume) + within_groups[g].angular_source;
  };
  statistics.balance = within_groups[0];
  if (!problem.model.beams.empty() || !problem.model.point_sources.empty())
    statistics.balance.source = source_of(0);
  if (problem.model.materials().empty())
    return;

  const int n = length(state.groups);
  std::vector<GroupBalance> &groups = statistics.group_balances;
  groups.clear();
  for (const Balance &balance : within_groups)
    groups.push_back({balance});
  std::vector<std::vector<CrossSections::Birth>> births;
  for (const CrossSections *material : problem.materials.materials)
    births.push_back(normalized_births(*material));
  for (int from = 0; from < n; ++from) {
    const Vector fluxes = problem.materials.integrals(state.groups[from].scalar_flux);
    for (int m = 0; m < fluxes.size(); ++m)
      for (int to = 0; to < n; ++to) {
        const double scattered =
          to == from ? 0. : scattering_of(*problem.materials.materials[m], from, to) * fluxes[m];
        groups[from].scattered_out += scattered;
        groups[to].scattered_in += scattered;
        for (const auto &[nu_fission, chi] : births[m])
          groups[to].balance.fission +=
            chi[to] * nu_fission[from] * fluxes[m] / statistics.k_effective.value_or(1.);
      }
  }
  statistics.balance = {};
  for (int g = 0; g < n; ++g) {
    groups[g].balance.source = source_of(g);
    groups[g].balance.absorption -= groups[g].scattered_out;
    statistics.balance += groups[g].balance;
  }
}
} // namespace ranksweep::internal
