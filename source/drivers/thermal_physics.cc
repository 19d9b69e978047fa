#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/drivers/rough_copies.h>
#include <ranksweep/internal/drivers/thermal_physics.h>
#include <ranksweep/internal/quadrature/time_integral.h>

namespace ranksweep::internal
{
namespace
{
/// A linear problem is solved to this share of the error of the one before, and at first to the
/// second.
constexpr double share_of_error = 0.03, first_tolerance = 1e-3;

/// No guess is taken from a linear solve that has failed with this error.
constexpr double useless_error = 0.1;

/// A step that loses or gains energy is solved again with this share of its tolerance, down to the
/// second number. That is also the least share of the energy that a step may lose to round-off.
constexpr double tightening = 1e-2, finest_tolerance = 1e-10;

/// The time for the laws of a step's end. An opacity that switches there has not yet done so.
double just_before(const double time)
{
  return time - 2. * time_resolution(time);
}
} // namespace

ThermalPhysics::ThermalPhysics(const DiscreteProblem &problem, const SolverSettings &settings,
                               GroupSolves &solves, State &state, Seconds &seconds)
  : problem(problem), settings(settings), solves(solves), state(state), seconds(seconds),
    matter(problem.zones), cooling(matter)
{
  const ThermalSettings &given = problem.model.thermal;
  const Vector temperatures = matter.evaluate(given.initial_temperature),
               of_radiation = matter.evaluate(
                 given.initial_radiation_temperature.value_or(given.initial_temperature));
  Matrix fluxes(matter.planck.n_groups(), temperatures.size());
  for (Index node = 0; node < temperatures.size(); ++node)
    matter.planck.emit(of_radiation[node], fluxes.col(node).data());
  for (int g = 0; g < length(state.groups); ++g)
    state.groups[g].scalar_flux = matter.nodes.field_of(fluxes.row(g));
  state.sum_groups();

  energies = energies_of(temperatures, Vector::Constant(temperatures.size(), HUGE_VAL));
  initial_energies = energies;
  MatterState &own = state.matter.emplace();
  own.energy = {energy(), energy()};
  matter_step = {1., energies, 0.};
  describe(Linearization(matter, matter_step, energies, temperatures, temperatures,
                         problem.model.time.speed),
           temperatures);
  own.initial_energy = own.material_energy + own.radiation_energy;
}

void ThermalPhysics::resume()
{
  const Vector temperatures = matter.nodes.values_of(state.matter->temperature).cwiseMax(0.);
  const double time = just_before(state.statistics.clock.time);
  Matrix absorption;
  problem.communicator.together(
    [&] { absorption = matter.opacities(&Zone::thermal_absorption, temperatures, time); });
  const Matrix fluxes = nodal_fluxes();
  state.matter->absorption_rates = matter.absorption_rates(
    absorption.cwiseProduct(fluxes).rowwise().sum(), fluxes, temperatures, time);
}

Matrix ThermalPhysics::nodal_fluxes() const
{
  Matrix fluxes(matter.nodes.size(), length(state.groups));
  for (int g = 0; g < fluxes.cols(); ++g)
    fluxes.col(g) = matter.nodes.values_of(state.groups[g].scalar_flux);
  return fluxes;
}

/// A node at T = 0 has the lower of its energy there and its entry in `debts`.
Vector ThermalPhysics::energies_of(const Vector &temperatures, const Vector &debts) const
{
  Vector result(temperatures.size());
  problem.communicator.together([&] {
    for (Index node = 0; node < result.size(); ++node)
      result[node] = std::min(matter.energy(node, temperatures[node]),
                              temperatures[node] > 0. ? HUGE_VAL : debts[node]);
  });
  return result;
}

/// `safe` are the temperatures at which the opacities were last found.
std::unique_ptr<Linearization>
ThermalPhysics::linearize(const Vector &safe, const Vector &temperatures, const Vector &debts) const
{
  // One poor guess must not make a node opaque by many decades, as an undershoot would with 1 / T³.
  constexpr double largest_fall = 0.7;
  return std::make_unique<Linearization>(
    matter, matter_step, energies_of(temperatures, debts), temperatures,
    temperatures.cwiseMax(largest_fall * safe).cwiseMax(least_temperatures),
    problem.model.time.speed);
}

Vector ThermalPhysics::history_of(const TimeStep &step) const
{
  const Stepped<Vector> &energy = state.matter->energy;
  return matter.nodes.values_of(step.last() * energy.now + step.earlier() * energy.previous);
}

/// BDF2 starts from an energy that it extrapolates. After a sudden change, that can lie below the
/// energy at T = 0, or above that at the highest temperature so far. A smooth rise passes the
/// latter too, but only by a little.
bool ThermalPhysics::would_overshoot(const TimeStep &step) const
{
  constexpr double allowed_below = 1e-3, allowed_above = 0.05; // Of the span between the two.
  const Vector starts = history_of(step) / step.now(),
               energies_now = matter.nodes.values_of(state.matter->energy.now);
  const double hottest = state.matter->hottest();
  bool overshoots = false;
  problem.communicator.together([&] {
    for (Index node = 0; node < starts.size() && !overshoots; ++node) {
      const double least = matter.energy(node, 0.), most = matter.energy(node, hottest);
      overshoots =
        starts[node] < std::min(least, energies_now[node]) - allowed_below * (most - least) ||
        starts[node] > most + allowed_above * (most - least);
    }
  });
  return problem.communicator.any(overshoots);
}

/// For the radiation, the matter is an absorber of what it gains in all.
Balance ThermalPhysics::balance_of(const GroupSources &sources,
                                   const GroupSolves::Report &report) const
{
  Balance balance;
  for (const Balance &of_group : report.balances)
    balance += of_group;
  balance.source = problem.space.integral(sum_over_groups(sources).volume);
  balance.absorption = problem.space.integral(
    matter.nodes.field_of(matter_step.rate * energies - matter_step.history));
  return balance;
}

/// Cold matter can be so opaque that an error in φ far below the tolerance carries much energy.
bool ThermalPhysics::conserves_energy(const TimeStep &step, const Balance &balance) const
{
  // The losses of all steps together stay within a few times the tolerance.
  constexpr double all_steps = 3.;
  const double allowed =
    std::max(finest_tolerance, all_steps * settings.tolerance /
                                 std::max({100, problem.model.time.n_steps, step.number}));
  const double held = std::abs(step.now() * problem.space.integral(energy()) + balance.stored);
  return std::abs(balance.gains() - balance.losses()) <=
         allowed * std::max(held, std::abs(balance.gains()));
}

/// The first guess carries the change of the last step on, within bounds.
std::unique_ptr<Linearization> ThermalPhysics::first_guess(const TimeStep &step) const
{
  const Nodes &nodes = matter.nodes;
  const Vector now = nodes.values_of(state.matter->energy.now),
               before = nodes.values_of(state.matter->energy.previous),
               start = nodes.values_of(state.matter->temperature).cwiseMax(0.);
  const Vector foretold =
    now + (step.from == 0. ? 0. : std::min(1., step.size / state.statistics.clock.step_size)) *
            (now - before).cwiseMax(-now.cwiseAbs() / 2.);
  Vector guess(start.size());
  problem.communicator.together([&] {
    for (Index node = 0; node < guess.size(); ++node)
      guess[node] = matter.temperature(node, foretold[node], start[node]);
  });
  return linearize(start, guess, foretold);
}

GroupSolves::Report ThermalPhysics::solve(const TimeStep &step, const GroupSources &sources)
{
  // Where the size is ours to choose, a shorter step is cheaper than more rounds than these.
  constexpr int rounds_of_free_step = 25;
  const bool is_free = step.is_part || problem.model.time.control == StepControl::adaptive;
  refusal.reset();
  try {
    return iterate(step, sources,
                   is_free ? std::min(rounds_of_free_step, settings.max_iterations)
                           : settings.max_iterations);
  } catch (const OutOfMemory &) {
    throw;
  } catch (const InputError &error) {
    refusal = error;
  } catch (const SharedFailure &) {
    // A linear problem about a wild guess can break down.
  }
  return failed_report();
}

void ThermalPhysics::blame_input() const
{
  if (refusal)
    throw InputError(*refusal);
}

GroupSolves::Report ThermalPhysics::iterate(const TimeStep &step, const GroupSources &sources,
                                            const int max_rounds)
{
  solves.release();
  timed(seconds.setup, [&] {
    matter_step = {step.now(), history_of(step), just_before(step.to), state.matter->hottest()};
    least_temperatures = matter.least_temperatures(matter_step.history / matter_step.rate);
    next = first_guess(step);
  });

  GroupSolves::Report report;
  int n_passes = 0;

  double final_tolerance = settings.tolerance,
         tolerance = std::max(final_tolerance, first_tolerance);
  for (int round = 1;; ++round) {
    GroupSources with_emission = sources;
    timed(seconds.setup, [&] {
      solves.release();
      linear = std::move(next);
      linear->make_media();
      linear->add_emission(with_emission);
    });
    solves.build(linear->media, *linear, step.now());
    report = solves.solve_step(with_emission, tolerance);
    report.n_iterations = n_passes += report.n_iterations;
    if (tolerance < settings.tolerance && report.estimated_error <= settings.tolerance)
      report.has_failed = report.is_at_round_off = false; // It has missed only our own tolerance.

    if (report.has_failed && !(report.estimated_error < useless_error))
      return report;
    double error = 0.;
    timed(seconds.setup, [&] {
      const Matrix fluxes = nodal_fluxes();
      if (problem.communicator.any(!fluxes.allFinite()))
        throw SharedFailure("the radiation overflowed. Check the sizes of the coefficients.");
      energies = linear->energies_for(fluxes);
      next = linearize(linear->opacity_temperatures, linear->temperatures_for(fluxes), energies);
      next->find_feedback(*linear, fluxes);
      error = linear->error_of(fluxes, *next);
    });
    report.estimated_error = std::max(report.estimated_error, error);
    const bool is_final = tolerance == final_tolerance;
    if (is_final && error <= settings.tolerance) {
      if (report.has_failed || final_tolerance <= finest_tolerance || round >= max_rounds ||
          conserves_energy(step, balance_of(sources, report)))
        return report;
      final_tolerance = std::max(tightening * final_tolerance, finest_tolerance);
    } else if (round >= max_rounds || (report.has_failed && is_final)) {
      problem.communicator.together([&] { matter.refuse_jumps(next->temperatures); });
      report.has_failed = true;
      return report;
    }
    tolerance = final_tolerance < settings.tolerance
                  ? final_tolerance
                  : std::max(final_tolerance, std::min(share_of_error * error, first_tolerance));
  }
}

void ThermalPhysics::accept(const TimeStep &step, const GroupSources &sources,
                            const GroupSolves::Report &report)
{
  const Timer timer(seconds.setup);
  MatterState &own = *state.matter;
  const Balance &balance = state.statistics.balance = balance_of(sources, report);

  // The rates are summed by the formula of the step, so that the sums match the energies exactly.
  const auto integrate = [&](Stepped<double> &sum, const double rate) {
    sum.advance((step.last() * sum.now + step.earlier() * sum.previous + rate) / step.now());
  };
  integrate(own.gained, balance.gains() - balance.released);
  integrate(own.lost, balance.total_outflow());
  if (problem.model.time.control == StepControl::fixed)
    cooling.add(step, matter.nodes.values_of(own.energy.now), energies);
  own.energy.advance(energy());
  Vector temperatures(energies.size());
  problem.communicator.together([&] {
    for (Index node = 0; node < energies.size(); ++node)
      temperatures[node] = matter.temperature(node, energies[node], next->temperatures[node]);
  });
  describe(*next, temperatures);
}

std::optional<Vector> ThermalPhysics::watched_field(const Instant instant) const
{
  if (instant == Instant::end)
    return energy();
  return instant == Instant::start ? state.matter->energy.now : state.matter->energy.previous;
}

Warnings ThermalPhysics::check_cells(const Flux &last) const
{
  Warnings warnings =
    check_heated_layers(problem.zones, matter.nodes, initial_energies, energies, last.probes);
  if (warnings.empty())
    warnings = check_cold_absorbers(problem, matter.nodes, *next, nodal_fluxes(), last.noise);
  const MatterState &own = *state.matter;
  Warnings of_groups = check_outer_edges(problem, own.range[1]);
  if (of_groups.empty())
    of_groups = check_hard_photons(problem, own.range[1], own.radiation_range[1]);
  append(of_groups, check_group_means(problem, own.range));
  if (of_groups.empty())
    of_groups = check_photon_groups(problem, matter.nodes.field_of(energies - initial_energies),
                                    own.hottest(), last.probes);
  append(warnings, of_groups);
  return warnings;
}

Warnings ThermalPhysics::check_directions(const Flux &last, const GroupSources &sources) const
{
  const std::vector<Position> no_probes; // Those ahead of a wave see nothing but noise.
  return check_each_group(problem.space, state.group_fluxes(), [&](const int g) {
    const Vector collided = state.groups[g].collided(), uncollided = state.groups[g].uncollided();
    return check_thermal_directions(
      problem, matter.nodes, *next, state.statistics.clock.time, g, sources[g],
      {collided, last.noise, no_probes, nullptr, &uncollided, state.statistics.outflow(g)});
  });
}

/// Fills in all that follows from the energy and the radiation.
void ThermalPhysics::describe(const Linearization &about, const Vector &temperatures)
{
  const Nodes &nodes = matter.nodes;
  MatterState &own = *state.matter;
  const Matrix fluxes = nodal_fluxes(), weights = fluxes.cwiseMax(negligible_flux);
  const auto mean = [&](const Matrix &sigma) {
    return nodes.field_of(
      sigma.cwiseProduct(weights).rowwise().sum().cwiseQuotient(weights.rowwise().sum()));
  };
  own.temperature = nodes.field_of(temperatures);
  own.absorption = mean(about.absorption);
  own.scattering = mean(about.scattering);
  own.absorption_rates = matter.absorption_rates(
    about.absorption.cwiseProduct(fluxes).rowwise().sum() + about.reabsorbed, fluxes,
    about.opacity_temperatures, matter_step.time);
  own.material_energy = problem.space.integral(own.energy.now);
  own.radiation_energy = content_of(problem, state);

  const auto widen = [&](std::array<double, 2> &range, const Vector &values) {
    range = {problem.communicator.min(values.size() == 0 ? range[0]
                                                         : std::min(range[0], values.minCoeff())),
             std::max(range[1], largest_entry(problem.communicator, values))};
  };
  widen(own.range, temperatures);
  widen(own.radiation_range, fluxes.rowwise().sum().unaryExpr([&](const double flux) {
    return matter.planck.temperature_of(flux);
  }));
}
} // namespace ranksweep::internal
