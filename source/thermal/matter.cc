#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluator.h>
#include <ranksweep/internal/thermal/matter.h>

#include <ranksweep/internal/problem/table.h>

#include <boost/math/tools/toms748_solve.hpp>

namespace ranksweep::internal
{
namespace
{
/// No opacity is taken below this share of the lowest initial temperature, or else an undershoot
/// would make one such as 1 / T³ infinite.
constexpr double least_share_of_coldest = 1e-3;

/// A cell's matrix mixes its nodes, so the largest opacity rounds away the digits of the least. An
/// undershoot to T = 0 beside a hot node could leave none. This bound keeps nine, and leaves the
/// node at least ten million mean free paths thick.
void limit_contrast(const Nodes &nodes, Matrix &opacities)
{
  const Space &space = nodes.space;
  constexpr double most_contrast = 1e7;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const double width = nodes.width(Index{cell} * space.dofs_per_cell);
    for (Index g = 0; g < opacities.cols(); ++g) {
      auto own = opacities.col(g).segment(Index{cell} * space.dofs_per_cell, space.dofs_per_cell);
      own = own.cwiseMin(most_contrast * (own.minCoeff() + 1. / width));
    }
  }
}

bool laws_use_place(const Zone &zone)
{
  return zone.thermal_absorption.uses_place || zone.thermal_scattering.uses_place;
}

/// What each part of a cut cell has of each node. Above degree 1 its projection can be negative.
/// That is cut off, and the shares are scaled in turn until each node is full and each part has its
/// volume.
Matrix shares_at_nodes(const Nodes &nodes, const int cell, const std::vector<ZoneMap::Part> &parts)
{
  constexpr int max_rounds = 1000;
  constexpr double round_off = 1e-12;
  Matrix shares(nodes.space.dofs_per_cell, length(parts));
  const Vector &weights = nodes.weights(cell);
  Vector volumes(shares.cols());
  for (int p = 0; p < shares.cols(); ++p) {
    shares.col(p) = nodes.values_in_cell(cell, parts[p].mass.col(0)).cwiseMax(0.);
    volumes[p] = parts[p].mass(0, 0);
  }
  double change = 1.;
  for (int round = 0; round < max_rounds && change > round_off; ++round) {
    for (int p = 0; p < shares.cols(); ++p)
      if (const double volume = weights.dot(shares.col(p)); volume > 0.)
        shares.col(p) *= volumes[p] / volume;
    const Vector sums = shares.rowwise().sum();
    shares.array().colwise() /= sums.array();
    change = (sums.array() - 1.).abs().maxCoeff();
  }
  return shares;
}
} // namespace

Matter::Matter(const ZoneMap &zones) : nodes(zones.space), planck(zones.model), zones(zones)
{
  const Grid &grid = zones.space.grid;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    if (const std::vector<ZoneMap::Part> *parts = zones.parts(cell))
      shares[cell] = shares_at_nodes(nodes, cell, *parts);
  const Vector initial = evaluate(zones.model.thermal.initial_temperature);
  coldest = grid.communicator.min(initial.size() == 0 ? HUGE_VAL : initial.minCoeff());
}

Vector Matter::evaluate(const Field &temperature) const
{
  Vector values(nodes.size());
  Evaluator evaluator(zones.space.grid, 0.);
  evaluator.run([&] {
    for (Index node = 0; node < nodes.size(); ++node)
      values[node] = evaluator.value(temperature, nodes.position(node));
  });
  return values;
}

template <typename Use>
void Matter::for_each_zone(const Index node, const Use &use) const
{
  const int cell = nodes.cell_of(node);
  const std::vector<ZoneMap::Part> *parts = shares.empty() ? nullptr : zones.parts(cell);
  if (!parts)
    return use(zones.model.zones[zones.zone(cell)], 1.);
  for (int p = 0; p < length(*parts); ++p)
    use(zones.model.zones[(*parts)[p].zone], shares.at(cell)(node % zones.space.dofs_per_cell, p));
}

void Matter::reject(const ThermalLaw &law, const Index node, const double temperature,
                    const std::string &fault) const
{
  // The place is rounded back onto the node.
  Position x = nodes.position(node);
  for (int d = 0; d < zones.space.dim; ++d)
    x[d] = std::abs(x[d]) < 1e-8 * zones.space.grid.width(nodes.cell_of(node), d) ? 0. : x[d];
  throw InputError(law.entry, text("at ", describe(x, zones.space.dim),
                                   " and the temperature T = ", temperature, ", ", fault));
}

void Matter::reject_energy(const Index node, const double temperature,
                           const std::string &fault) const
{
  const ThermalLaw &law = zones.model.zones[zones.zone(nodes.cell_of(node))].material_energy;
  reject(law, node, temperature,
         law.tables.empty() ? fault
                            : text(fault, " Table ", law.tables[0]->name,
                                   " is flat beyond its range, so let it reach from near T = 0 to "
                                   "well above the highest T."));
}

double Matter::energy(const Index node, const double temperature) const
{
  double sum = 0.;
  for_each_zone(node, [&](const Zone &zone, const double share) {
    const ThermalLaw &law = zone.material_energy;
    if (!law.function)
      throw InputError(zone.name.empty() ? "Medium/Material energy"
                                         : "Medium/Region " + zone.name + "/Material energy",
                       "a thermal problem needs the energy of a unit volume of matter. Give it as "
                       "an expression in T, as in: 0.3 * T.");
    const double value =
      law(law.uses_place ? nodes.position(node) : Position(), 0., temperature, 0.);
    if (!std::isfinite(value))
      reject(law, node, temperature,
             "the material energy is not finite. Keep it finite from T = 0 on.");
    sum += share * value;
  });
  return sum;
}

double Matter::heat_capacity(const Index node, const double temperature) const
{
  // A difference that round-off swallows, as that of 1 + T^4 near zero, is taken over a wider
  // range.
  constexpr double first_share = 1e-5, widening = 100., swallowed = 1e-12;
  for (double step = first_share * temperature; step < std::max(temperature, 1.);
       step *= widening) {
    const double from = std::max(0., temperature - step), lower = energy(node, from),
                 upper = energy(node, temperature + step);
    if (upper - lower > swallowed * std::abs(upper))
      return (upper - lower) / (temperature + step - from);
    if (lower - upper > swallowed * std::abs(upper))
      break;
  }
  reject_energy(
    node, temperature < 1e-15 ? 0. : temperature,
    "the material energy does not rise with T. Give one with a positive heat capacity.");
}

double Matter::solve(const Index node, const double factor,
                     const std::function<double(double)> &more, const double target,
                     const double guess) const
{
  const auto excess = [&](const double t) {
    return factor * energy(node, t) + (more ? more(t) : 0.) - target;
  };
  // The bracket grows from the guess, ever faster.
  constexpr double coldest_guess = 1e-20, hottest = 1e30, first_growth = 1e-3, acceleration = 8.,
                   largest_growth = 1.;
  double near = std::max(guess, coldest_guess), at_near = excess(near), far = near,
         at_far = at_near;
  if (std::abs(at_near) <= 4. * std::numeric_limits<double>::epsilon() * std::abs(target))
    return guess;
  if (at_near > 0. && excess(0.) >= 0.)
    return 0.;
  for (double growth = first_growth; (at_far > 0.) == (at_near > 0.);
       growth = std::min(acceleration * growth, largest_growth)) {
    near = far;
    at_near = at_far;
    far = at_near > 0. ? (near < coldest_guess ? 0. : near / (1. + growth)) : near * (1. + growth);
    at_far = excess(far);
    if (at_far < at_near && at_near < 0.)
      heat_capacity(node, far);
    if (far > hottest)
      reject_energy(
        node, guess,
        "the material energy does not rise with T as far as the radiation heats it. Give one "
        "without a bound.");
  }
  if (far < near) {
    std::swap(near, far);
    std::swap(at_near, at_far);
  }
  constexpr int bits = 44;
  std::uintmax_t most_steps = 100;
  const auto [lower, upper] =
    boost::math::tools::toms748_solve(excess, near, far, at_near, at_far,
                                      boost::math::tools::eps_tolerance<double>(bits), most_steps);
  return (lower + upper) / 2.;
}

/// A node that is paying off a debt would meet all the steep rise of its opacity towards T = 0
/// within the least change of its energy, and no iteration settles there. Its true heat is not
/// known to better than the debt, so it takes the opacity of that much heat, unless that is warmer
/// than the start of the run.
Vector Matter::least_temperatures(const Vector &energies) const
{
  Vector result = Vector::Zero(energies.size());
  zones.space.grid.communicator.together([&] {
    for (Index node = 0; node < result.size(); ++node)
      if (const double ground = energy(node, 0.); energies[node] < ground)
        result[node] =
          temperature(node, std::min(2. * ground - energies[node], energy(node, coldest)), coldest);
  });
  return result;
}

void Matter::refuse_jumps(const Vector &temperatures) const
{
  // Over this share of T, which is several times the accuracy of solve(), a smooth law rises by far
  // less than the second share of its rise up to 2 T. Below the third temperature, relative to the
  // highest, a law such as exp(T) - 1 jumps by its round-off.
  constexpr double reach = 1e-12, least_jump = 1e-6, least_share = 1e-6;
  for (Index node = 0; node < temperatures.size(); ++node)
    if (const double at = temperatures[node];
        at > least_share * temperatures.maxCoeff() &&
        energy(node, (1. + reach) * at) - energy(node, (1. - reach) * at) >
          least_jump * (energy(node, 2. * at) - energy(node, 0.)))
      reject_energy(
        node, at,
        "the material energy jumps. Spread a latent heat over a range of T, as with tanh.");
}

double Matter::opacity(const ThermalLaw &law, const Index node, const Position &x,
                       const double time, const double temperature, const double energy) const
{
  constexpr double largest = 1e100;
  const double value = law(x, time, temperature, energy);
  if (!(value >= 0. && value <= largest))
    reject(law, node, temperature,
           text(law.uses_energy ? text("and E = ", energy, ", ") : "", "the opacity is ",
                value < 0. ? text("negative: ", value) : "not finite",
                ". Keep it finite and at or above zero at every temperature that the run reaches.",
                temperature == 0. ? " Thermal/Initial temperature is 0 by default."
                : law.uses_time   ? " A small t is the time, and T the temperature."
                                  : ""));
  return value;
}

Eigen::RowVectorXd Matter::group_means(const Zone &zone, ThermalLaw Zone::*member, const Index node,
                                       const double temperature, const double time) const
{
  const ThermalLaw &law = zone.*member;
  const Position x = laws_use_place(zone) ? nodes.position(node) : Position();
  const auto of = [&](const ThermalLaw &which) {
    return [&](const double energy) { return opacity(which, node, x, time, temperature, energy); };
  };
  const auto own = of(law), absorption = of(zone.thermal_absorption);

  // Rosseland's mean is not linear. It is σ_t that must have it, so the scattering takes the rest.
  const bool takes_rest = planck.kind == OpacityMean::rosseland &&
                          member == &Zone::thermal_scattering &&
                          (law.depends_on_energy() || own(0.) > 0.);
  if (!law.depends_on_energy() && !(takes_rest && zone.thermal_absorption.depends_on_energy()))
    return Eigen::RowVectorXd::Constant(planck.n_groups(), own(0.));
  const auto total = [&](const double energy) { return own(energy) + absorption(energy); };
  const AddBreaks breaks = [&](const double from, const double to, std::vector<double> &list) {
    if (law.add_breaks)
      law.add_breaks(x, time, temperature, from, to, list);
    if (takes_rest && zone.thermal_absorption.add_breaks)
      zone.thermal_absorption.add_breaks(x, time, temperature, from, to, list);
  };
  const auto mean = [&](const int g, const auto &function) {
    return planck.mean(g, temperature, function, 1, breaks);
  };
  Eigen::RowVectorXd means(planck.n_groups());
  for (int g = 0; g < means.size(); ++g)
    means[g] = takes_rest ? mean(g, total) - mean(g, absorption) : mean(g, own);
  return means;
}

Matrix Matter::opacities(ThermalLaw Zone::*member, const Vector &temperatures,
                         const double time) const
{
  Matrix result = Matrix::Zero(nodes.size(), planck.n_groups());
  const TableWatch watch;
  Eigen::RowVectorXd means;
  std::pair<const Zone *, double> last = {}; // Whose means those are.
  for (Index node = 0; node < nodes.size(); ++node)
    for_each_zone(node, [&](const Zone &zone, const double share) {
      const double temperature = std::max(temperatures[node], least_share_of_coldest * coldest);
      if (laws_use_place(zone) || last != std::pair(&zone, temperature))
        means = group_means(zone, member, node, temperature, time);
      last = {&zone, temperature};
      if (!zone.material_energy.tables.empty()) // For the watch: solve() probes far beyond T.
        energy(node, temperature);
      result.row(node) += share * means;
    });
  limit_contrast(nodes, result);
  return result;
}

Vector Matter::absorption_rates(const Vector &absorbed, const Matrix &fluxes,
                                const Vector &temperatures, const double time) const
{
  const Grid &grid = zones.space.grid;
  Vector rates = Vector::Zero(length(zones.model.zones));
  grid.communicator.together([&] {
    for (Index node = 0; node < nodes.size(); ++node) {
      const int cell = nodes.cell_of(node);
      const double volume = nodes.weight(node) * grid.volume(cell);
      if (!zones.parts(cell)) {
        rates[zones.zone(cell)] += volume * absorbed[node];
        continue;
      }
      Vector claims = Vector::Zero(rates.size());
      for_each_zone(node, [&](const Zone &zone, const double share) {
        claims[&zone - zones.model.zones.data()] =
          share * group_means(zone, &Zone::thermal_absorption, node,
                              std::max(temperatures[node], least_share_of_coldest * coldest), time)
                    .dot(fluxes.row(node).cwiseAbs());
      });
      if (claims.sum() > 0.)
        rates += volume * absorbed[node] / claims.sum() * claims;
    }
  });
  grid.communicator.sum_each(rates);
  return rates;
}
} // namespace ranksweep::internal
