#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/worst_place.h>
#include <ranksweep/internal/groups/watched_numbers.h>
#include <ranksweep/internal/passes/transport_pass.h>
#include <ranksweep/internal/rays/streaming_paths.h>

#include <iomanip>

namespace ranksweep::internal
{
namespace
{
/// Other directions may change a probe or an outflow by this share. They may change the flux by
/// more than `allowed_in_cells` in no region's mean, and in at most `allowed_volume` of the box,
/// which leaves room for shadows' edges.
constexpr double allowed_at_probes = 0.05, allowed_in_cells = 0.1, allowed_volume = 0.05;

/// Cells below this share of the largest flux are passed over.
constexpr double least_share = 1e-3;

/// The passes are in single precision, which loses what is below this share of the largest flux.
constexpr double range_of_floats = 1e-25;

/// Rules with fewer directions an octant than this do not fill the lanes, and so cost no less.
constexpr int least_per_octant = 8;

/// The pass of a transient takes no heed of fronts. Where the run's own flux is below this share of
/// what the pass gives, none has arrived yet.
constexpr double arrived_share = 0.1;

/// The directions may change k by this share.
constexpr double allowed_in_k = 0.01;

/// Half as many angles again, which then lie between the present ones. A slab is so cheap that it
/// gets many more. The polar rule becomes the one that resolves grazing directions, and has at
/// least the default's angles.
Discretization finer(Discretization rule, const Domain &domain)
{
  rule = regular(rule, domain.dim);
  rule.n_azimuthal_angles = std::min(max_angles, 4 * divide_up(3 * rule.n_azimuthal_angles, 8));
  if (domain.has_polar_faces())
    rule.polar_rule = PolarRule::double_gauss;
  rule.n_polar_angles =
    std::clamp(domain.has_azimuths() ? rule.n_polar_angles : 4 * rule.n_polar_angles,
               Discretization().n_polar_angles, max_angles);
  rule.fold_mirror_directions = true;
  return rule;
}

/// Rules with a quarter of the directions of the next, from the coarsest on.
std::vector<Discretization> coarser(Discretization rule, const int dim)
{
  std::vector<Discretization> rules;
  rule.fold_mirror_directions = true;
  while (dim > 1 && !is_listed(rule)) {
    rule.n_azimuthal_angles = 4 * divide_up(rule.n_azimuthal_angles, 8);
    rule.n_polar_angles = std::max(4, 2 * divide_up(rule.n_polar_angles, 4));
    if (rule.n_azimuthal_angles < 16 ||
        rule.n_azimuthal_angles * rule.n_polar_angles < 8 * least_per_octant)
      break;
    rules.insert(rules.begin(), rule);
  }
  return rules;
}

/// By what share of the larger two numbers differ, or zero if both are below the floor.
double share_of_change(const double a, const double b, const double floor)
{
  const double size = std::max(std::abs(a), std::abs(b));
  return size > floor ? std::abs(a - b) / size : 0.;
}

/// A share of the larger number says little when it is nearly all of it.
std::string amount(const double share)
{
  constexpr double large_share = 2. / 3., beyond_digits = 1e-14;
  if (share < large_share)
    return percent(share);
  return 1. - share > beyond_digits ? text("a factor of ", std::setprecision(3), 1. / (1. - share))
                                    : "all of its size";
}

/// Where two fluxes differ too much, and by what share. Empty if they do nowhere.
std::string compare_fluxes(const DiscreteProblem &problem, const Flux &flux, Vector a, Vector b,
                           const bool with_regions)
{
  Vector own = flux.values;
  if (flux.uncollided)
    for (Vector *field : {&a, &b, &own})
      *field += *flux.uncollided;
  const Space &space = problem.space;
  const double largest = largest_entry(problem.communicator, space.cell_sizes(a));

  const auto tell = [&](const WorstPlace &place) {
    return text("the flux by ", amount(place.size), " at ", describe(place.x, problem.dim));
  };

  WorstPlace worst;
  if (!flux.probes.empty()) {
    const std::vector<double> at_a = point_values(space, a, flux.probes),
                              at_b = point_values(space, b, flux.probes),
                              noise = point_values(space, space.piecewise_constant(flux.noise),
                                                   flux.probes);
    for (int i = 0; i < length(flux.probes); ++i)
      worst.offer(share_of_change(at_a[i], at_b[i],
                                  std::max(noise_factor * noise[i], range_of_floats * largest)),
                  flux.probes[i]);
  }
  if (worst.size > allowed_at_probes)
    return tell(worst);

  if (with_regions && length(problem.model.zones) > 1) {
    const auto means = [&](const Vector &field) -> Vector {
      return Tallies(problem, {}, field).mean_fluxes.tail(length(problem.model.zones) - 1);
    };
    const Vector in_a = means(a), in_b = means(b),
                 noise = means(space.piecewise_constant(flux.noise));
    const Vector changes = Vector::NullaryExpr(in_a.size(), [&](const Index r) {
      return share_of_change(in_a[r], in_b[r],
                             std::max(noise_factor * noise[r], range_of_floats * largest));
    });
    if (Index r = 0; changes.maxCoeff(&r) > allowed_in_cells)
      return text("the flux by ", amount(changes[r]), " in region ",
                  problem.model.zones[r + 1].name);
  }

  for (int i = 0; i < length(problem.tallies) && flux.group && with_regions; ++i) {
    const auto count = [&](const Vector &field) {
      return problem.tallies[i].gross(*flux.group, field);
    };
    const double least = std::max(noise_factor * count(space.piecewise_constant(flux.noise)),
                                  range_of_floats * largest * count(space.one()));
    if (const double change = share_of_change(count(a), count(b), least);
        change > allowed_at_probes)
      return text("the flux by ", amount(change), " in tally ", problem.model.tallies[i].name);
  }

  const double floor = least_share * largest;
  double volume = 0.;
  worst = {};
  for (int cell = 0; cell < problem.grid.n_cells(); ++cell) {
    const double size = problem.grid.volume(cell), in_a = space.cell_integral(a, cell),
                 change = share_of_change(in_a, space.cell_integral(b, cell),
                                          size * std::max(floor, noise_factor * flux.noise[cell]));
    if (change > allowed_in_cells &&
        std::abs(space.cell_integral(own, cell)) >= arrived_share * std::abs(in_a)) {
      volume += size;
      worst.offer(change, problem.grid.center(cell));
    }
  }
  return problem.communicator.sum(volume) > allowed_volume * problem.grid.total_volume()
           ? tell(worst.of_all(problem.communicator))
           : "";
}

/// The same for the outflows. One from a faint flux counts as the mean of a region does.
std::string compare_outflows(const DiscreteProblem &problem, const Flux &flux, const ByFace &a,
                             const ByFace &b)
{
  const ByFace noise = isotropic_outflow(problem.phase_space, flux.noise);
  const double brightest =
    largest_entry(problem.communicator, problem.space.cell_sizes(flux.values));
  const ByFace largest =
    isotropic_outflow(problem.phase_space, Vector::Constant(problem.grid.n_cells(), brightest));
  for (int face = 0; face < 2 * problem.dim; ++face) {
    const double reported = flux.outflow[face];
    // The passes begin with an isotropic ψ at lagging faces, and trapped light is far from that.
    if (problem.model.traps_light() && problem.model.surfaces[face].kind == Surface::fresnel)
      continue;
    if (reported <= std::max({noise_factor * noise[face], range_of_floats * largest[face],
                              arrived_share * a[face]}))
      continue;
    const double size = std::max(reported, a[face] + flux.uncollided_outflow[face]),
                 share = share_of_change(size, size + b[face] - a[face], 0.);
    if (share > (size < least_share * largest[face] ? allowed_in_cells : allowed_at_probes))
      return text("the outflow through ", face_name(face), " by ", amount(share));
  }
  return "";
}

/// Goes through the rules up to the run's own, and then to a finer one. If the results of two in a
/// row agree, or one with the `solution`, the run's rule is fine enough. `compare` tells of a
/// difference that is too large. Two rules may both miss a streaming path, so where the run's own
/// does, only a finer one that follows the paths counts.
template <typename Result, typename Pass, typename Compare>
Warnings try_rules(const DiscreteProblem &problem, const bool with_coarser,
                   const std::vector<Spot> &paths, const std::optional<Result> &solution,
                   const Pass &pass, const Compare &compare)
{
  const Discretization &own = problem.model.discretization;
  const Discretization fine = finer(own, problem.model);
  const std::optional<Discretization> aimed = along_missed_paths(fine, own, paths, problem.model);
  std::vector<Discretization> rules =
    with_coarser && !aimed ? coarser(own, problem.dim) : std::vector<Discretization>();
  if (!solution)
    rules.push_back(own);
  rules.push_back(aimed.value_or(fine));
  std::optional<Result> last;
  std::string change;
  for (const Discretization &rule : rules) {
    Result result = pass(rule);
    if (const std::optional<Result> &reference = solution ? solution : last) {
      change = compare(*reference, result);
      if (change.empty())
        return {};
    }
    last = std::move(result);
  }
  if (aimed)
    return {text(
      "There are too few directions: more of them along a streaming path change ", change,
      problem.model.is_round() ? ". Set Discretization/Angular rule = quadruple range, and raise "
                               : ". Set Discretization/Angular rule = adaptive, or raise "
                                 "Discretization/Azimuthal angles and ",
      "Discretization/Polar angles.")};
  const std::string finding = "There are too few directions: a finer set changes " + change;
  if (is_listed(own))
    return {finding + ". List more in Discretization/Directions file."};
  const std::string polar =
    own.angular_rule == AngularRule::product && own.polar_rule == PolarRule::gauss &&
        problem.model.has_polar_faces()
      ? "Discretization/Polar angles, and if the medium is thin set Polar rule = double gauss."
      : "Discretization/Polar angles.";
  return {text(finding, ". Raise ",
               problem.model.has_azimuths() ? "Discretization/Azimuthal angles and " : "", polar)};
}
} // namespace

Swept sweep_once(const Discretization &rule, const Transport &transport, const Sources &sources,
                 Vector moments)
{
  const PhaseSpace &own = transport.phase_space;
  const PhaseSpace phase_space(own.space, rule, own.order);
  Transport other(transport, phase_space);
  other.set_right_hand_side(moments, &sources);
  other.use_single_precision(
    largest_entry(own.communicator, own.space.cell_sizes(moments.head(own.space.n_dofs()))));
  other.boundary.set_lagged(other.boundary.lagged_of(moments));
  make_full_rank_pass(other)->apply({}, moments);
  return {moments.head(own.space.n_dofs()), other.boundary.outflow()};
}

Warnings check_directions(const DiscreteProblem &problem, const Transport &transport,
                          const Sources &sources, const Flux &flux, const bool is_solution)
{
  std::optional<Swept> solution;
  if (is_solution && !problem.model.has_lagging_face()) {
    solution = {flux.values, flux.outflow};
    for (int face = 0; face < 2 * problem.dim; ++face)
      solution->outflow[face] -= flux.uncollided_outflow[face];
  }
  const auto pass = [&](const Discretization &rule) {
    return sweep_once(rule, transport, sources, flux.moments ? *flux.moments : flux.values);
  };
  const auto compare = [&](const Swept &a, const Swept &b) {
    const std::string change = compare_fluxes(problem, flux, a.flux, b.flux, is_solution);
    return change.empty() ? compare_outflows(problem, flux, a.outflow, b.outflow) : change;
  };
  return try_rules(problem, !flux.moments, flux.paths, solution, pass, compare);
}

Warnings check_directions(const DiscreteProblem &problem, const Medium &medium, const double shift,
                          const Sources &sources, const Flux &flux)
{
  const PhaseSpace isotropic(problem.space, problem.model.discretization);
  return check_directions(problem, Transport(isotropic, medium, shift), sources, flux, false);
}

/// If a pass changes the flux by δφ, then to first order δk / k = <w, (S + F / k) δφ> / <w, F φ /
/// k>, where S scatters, F gives the neutrons of fission, and w is their importance. With one
/// group, w is φ. With several, their sum stands in for it.
Warnings check_directions_for_k(const DiscreteProblem &problem, const GroupFluxes &fluxes,
                                const double k,
                                const std::function<Vector(int, const Discretization &)> &pass)
{
  const Index n_dofs = problem.space.n_dofs();
  Vector importance = Vector::Zero(n_dofs);
  for (const Vector *flux : fluxes)
    importance += *flux;
  const auto weigh = [&](const Vector &source) {
    return problem.communicator.sum(importance.dot(source));
  };
  // What the exchange gives to all groups together.
  const auto exchanged = [&](const GroupFields &fields, const bool by_fission) {
    Matrix sources = Matrix::Zero(n_dofs, length(fields));
    GroupTargets targets;
    for (auto column : sources.colwise())
      targets.push_back(column.data());
    if (by_fission)
      problem.exchange.add_production(fields, targets);
    else
      problem.exchange.add_transfers(fields, targets, Transfers::all, {0});
    return weigh(sources.rowwise().sum()) / (by_fission ? k : 1.);
  };
  const double births = exchanged(fields_of(fluxes), true);
  const auto secondaries = [&](const Discretization &rule) {
    std::vector<Vector> swept(fluxes.size());
    GroupFields fields;
    double within_groups = 0.;
    for (int g = 0; g < length(swept); ++g) {
      swept[g] = pass(g, rule);
      fields.push_back(swept[g].data());
      within_groups += weigh(problem.media[g].scattering * swept[g]);
    }
    return (within_groups + exchanged(fields, false) + exchanged(fields, true)) / births;
  };
  const auto compare = [&](const double a, const double b) {
    return std::abs(b - a) > allowed_in_k ? text("k by about ", percent(std::abs(b - a))) : "";
  };
  return try_rules<double>(problem, problem.phase_space.order == 0, {}, std::nullopt, secondaries,
                           compare);
}
} // namespace ranksweep::internal
