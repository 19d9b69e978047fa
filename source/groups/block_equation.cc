#include <ranksweep/internal/groups/block_equation.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
/// Anderson's mixing sees the gap only along its steps. So no correction that it mixes is taken to
/// be better than this.
constexpr double best_mixed_gap = 0.5;

/// No update below this is asked for on account of a second mode. If that leaves an error above the
/// second number and the tolerance, the two modes are twins.
constexpr double least_resolved_update = 1e-12, twin_error = 1e-6;

bool has_source(const GroupTask &task)
{
  const auto &inflow = task.sources.inflow;
  return task.released != 0. || !task.sources.volume.isZero(0.) ||
         std::any_of(inflow.begin(), inflow.end(),
                     [](const Vector &trace) { return !trace.isZero(0.); });
}
} // namespace

BlockEquation::BlockEquation(Block &block, const std::vector<GroupTask> &tasks,
                             const Request &request, PassLog &log, Vector fissile_cells)
  : Equation(block.layout), block(block), tasks(tasks), request(request),
    production(block.coupling, block.coupling.block.has_production && !request.birth_groups.empty(),
               std::move(fissile_cells)),
    settings(block.context.settings), seconds(block.context.seconds), log(log),
    coarse(block.coarse ? &*block.coarse : nullptr)
{
  const Timer timer(seconds.setup);
  gap = block.correction.known_gap();
  for (int i = 0; i < layout.n_groups; ++i)
    block.groups[i].begin(tasks[i],
                          request.is_auxiliary ? Method::full_rank : block.strategy.method,
                          block.strategy.budget, request.time_step);

  if (GroupDiffusion *diffusion = block.correction.group_diffusion()) {
    const Exchange &exchange = block.coupling.exchange;
    std::vector<bool> fed =
      production.is_eigenvalue ? request.birth_groups : std::vector<bool>(exchange.n_groups());
    for (int i = 0, g = block.coupling.block.groups.first; i < layout.n_groups; ++i, ++g)
      fed[g] = layout.communicator.any(fed[g] || has_source(tasks[i]));
    diffusion->set_reached(exchange.reached_from(fed));
  }
}

Vector BlockEquation::first_guess()
{
  const Timer timer(seconds.acceleration);
  const Coupling &coupling = block.coupling;
  GroupDiffusion *diffusion = block.correction.group_diffusion();
  Vector x = evaluated(Vector::Zero(layout.size()));
  if (request.time_step > 0 || !coupling.is_coupled()) {
    for (int i = 0; i < layout.n_groups; ++i)
      layout.part(x, i).head(tasks[i].guess.size()) = tasks[i].guess;
  } else if (production.is_eigenvalue && diffusion) {
    diffusion->find_mode();
    block.correction.add_diffused(diffusion->mode(), block.boundary(), x);
  } else if (production.is_eigenvalue) {
    // The neutrons of a flat flux, so that no group gets any that it cannot have.
    block.correction.add_diffused(
      production.source(coupling.space.one().replicate(layout.n_groups, 1)), block.boundary(), x);
  } else if (diffusion) {
    Vector source = coupling.zeros();
    for (int i = 0; i < layout.n_groups; ++i)
      source.segment(i * layout.flux_size, layout.flux_size) =
        block.correction.of_group(i).source_for(tasks[i].sources);
    block.correction.add_diffused(diffusion->guess(source), block.boundary(), x);
  }
  return x;
}

bool BlockEquation::passes_are_exact() const
{
  return std::all_of(block.groups.begin(), block.groups.end(),
                     [](const Group &group) { return group.pass().is_exact(); });
}

Vector BlockEquation::expected_sizes(const Vector &guess)
{
  const Timer timer(seconds.acceleration);
  Vector sizes = layout.sizes(guess);
  if (settings.stopping_rule == StoppingRule::absolute_change)
    return sizes;
  if (!passes_are_exact() || block.strategy.single_precision)
    block.correction.count_visits(guess, production.is_eigenvalue);
  for (int i = 0; i < layout.n_groups && !passes_are_exact(); ++i)
    sizes[i] = std::max(sizes[i], block.correction.of_group(i).estimate_flux(tasks[i].sources));
  return sizes;
}

InnerTolerances BlockEquation::inner_tolerances(const int i, const double allowed_error)
{
  InnerTolerances automatic = {request.tolerance / 10., request.tolerance / 10.};
  if (settings.stopping_rule != StoppingRule::absolute_change) {
    const Timer timer(seconds.acceleration);
    automatic.residual =
      allowed_error / (block.correction.n_visits() * block.correction.of_group(i).residual_gain());
    // The residuals of the time steps hold particles, and in a thick medium of one sign.
    constexpr double share_in_time_step = 0.25;
    if (request.time_step > 0)
      automatic.residual *= share_in_time_step;
    automatic.flux = automatic.residual * block.groups[i].scales.typical_path;
    automatic.bound_the_error = !settings.low_rank.residual_tolerance;
  }
  return {settings.low_rank.residual_tolerance.value_or(automatic.residual),
          settings.low_rank.flux_tolerance.value_or(automatic.flux), automatic.bound_the_error};
}

/// For each group, the norm of x if single precision will do for a linear pass of it, or else zero.
Vector BlockEquation::single_precision_sizes(const Vector &x, const Vector &allowed_errors)
{
  constexpr double share = 0.3; // The errors of several passes add up.
  if (!block.strategy.single_precision || !passes_are_exact())
    return Vector::Zero(layout.n_groups);
  const Timer timer(seconds.acceleration);
  Vector sizes = layout.norms(x);
  for (int i = 0; i < layout.n_groups; ++i)
    if (const double error = block.correction.single_precision_error(i);
        !(error < 1. && error * sizes[i] <= share * allowed_errors[i]))
      sizes[i] = 0.;
  return sizes;
}

Vector BlockEquation::sweep_groups(const Vector &x, const bool has_sources,
                                   const Vector &allowed_errors)
{
  const Timer timer(seconds.transport);
  last_allowed_errors = allowed_errors;
  last_kind = passes_are_exact()                     ? Passes::exact
              : settings.low_rank.residual_tolerance ? Passes::fixed
                                                     : Passes::as_allowed;
  const Vector single_sizes =
    has_sources ? Vector::Zero(layout.n_groups) : single_precision_sizes(x, allowed_errors);
  const Vector produced = !block.coupling.block.has_production ? Vector()
                          : has_sources                        ? production.linearize_at(x)
                                                               : production.source_of_change(x);
  TransportPass::Counts most = {0, 0};
  Vector result = block.coupling.pass(
    x, produced, block.context.phase_space.orders,
    [&](const int i, const double *received, Vector &swept) {
      Group &group = block.groups[i];
      const TransportPass::Counts counts = sweep_group(
        group.transport, group.pass(), layout.part(x, i),
        {has_sources ? &tasks[i].sources : nullptr, received, single_sizes[i]},
        group.pass().is_exact() ? InnerTolerances() : inner_tolerances(i, allowed_errors[i]),
        layout.part(swept, i));
      group.tidy_up();
      most = {std::max(most.n_samples, counts.n_samples), std::max(most.rank, counts.rank)};
      double &oversampling = tasks[i].record.max_oversampling;
      oversampling = std::max(oversampling, counts.oversampling());
    });
  log.describe(most.n_samples, most.rank, most.oversampling());
  return result;
}

Vector BlockEquation::pass(const Vector &x, const Vector &allowed_errors)
{
  Vector swept = sweep_groups(x, /*has_sources=*/true, allowed_errors);
  if (!std::exchange(has_fitted, true))
    fit_diffusion(x, swept);
  return swept;
}

/// Only the first pass does this, as a later change of the corrections would upset the mixing.
void BlockEquation::fit_diffusion(const Vector &x, const Vector &swept)
{
  GroupDiffusion *diffusion = block.correction.group_diffusion();
  if (!diffusion)
    return;
  const Timer timer(seconds.acceleration);
  diffusion->adapt_to(block.coupling.fluxes_of(swept));
  if (production.is_eigenvalue) {
    const Vector change = evaluated(swept - x);
    const double k = production.rate(swept);
    diffusion->set_mismatch(std::abs(diffusion->find_mode() / k - 1.) +
                            block.coupling.space.absolute_integral(block.correction.lost_particles(
                              change, block.boundary(), production)));
  }
}

Vector BlockEquation::linear_pass(const Vector &x, const Vector &allowed_errors)
{
  return sweep_groups(x, /*has_sources=*/false, allowed_errors);
}

/// The step alone needs no history, and may be small enough for single precision.
Vector BlockEquation::pass_after(Vector &&swept, const Vector &step, const Vector &x,
                                 const Vector &allowed_errors)
{
  if (production.is_eigenvalue || last_kind != Passes::exact || !passes_are_exact()) {
    swept = Vector();
    return pass(x, allowed_errors);
  }
  std::vector<std::vector<Matrix>> exits;
  for (const Group &group : block.groups)
    exits.push_back(group.transport.boundary.all_exits());
  const Vector more = linear_pass(step, allowed_errors);
  assign(swept, swept + more);
  for (int i = 0; i < length(exits); ++i)
    block.groups[i].transport.boundary.add_exits(exits[i]);
  return std::move(swept);
}

/// Such a pass leaves no state from which ψ could be found.
bool BlockEquation::add_rough_pass(Vector &swept, const Vector &step)
{
  if (!coarse || block.context.n_stored_fluxes > 0 || production.is_eigenvalue ||
      last_kind != Passes::exact)
    return false;
  swept += coarse->add_pass(step, production);
  return true;
}

Vector BlockEquation::correct(Vector change, const double accuracy)
{
  if (coarse) {
    if (std::optional<Vector> error =
          coarse->solve_for_error(change, production, accuracy, last_allowed_errors))
      return *std::move(error);
    fall_back();
  }
  const Timer timer(seconds.acceleration);
  return block.correction.apply(std::move(change), block.boundary(), production, block.n_cycles,
                                {std::min(accuracy, block.strategy.loosest_accuracy),
                                 last_allowed_errors, /*units_are_allowed=*/true});
}

std::optional<Vector> BlockEquation::surer_update(const Vector &x, const Vector &swept)
{
  if (!block.context.hooks.preconditioner)
    return std::nullopt;
  const Timer timer(seconds.acceleration);
  return block.correction.apply_diffusion(swept - x, block.boundary(), production);
}

double BlockEquation::count_collisions(const Vector &x)
{
  const Timer timer(seconds.acceleration);
  const Vector sizes = layout.sizes(x);
  const Vector corrected = block.correction.apply(x, block.boundary(), production, block.n_cycles,
                                                  {GroupDiffusion::rough, sizes});
  return std::max(1., ratio(layout.sizes(corrected).norm(), sizes.norm()));
}

/// From coarse directions to cycles of diffusion, and from those to its solves.
bool BlockEquation::fall_back()
{
  if (!coarse)
    return std::exchange(block.n_cycles, 0) > 0;
  gap = std::min(gap, std::exchange(coarse, nullptr)->gap());
  return true;
}

Corrections BlockEquation::corrections() const
{
  if (coarse)
    return Corrections::sharp;
  if (block.coupling.is_coupled())
    return Corrections::inexact;
  return block.groups[0].scales.feeds_itself ? Corrections::linear : Corrections::needless;
}

double BlockEquation::second_mode_response() const
{
  const GroupDiffusion *diffusion = block.correction.group_diffusion();
  if (!production.is_eigenvalue || !diffusion)
    return 1.;
  // Where it is small, that of transport may be smaller still: ten times in a set of twin cores.
  constexpr double largest_distrust = 10.;
  const double response = diffusion->second_mode_response();
  return response * std::max(response, 1. / largest_distrust);
}

bool BlockEquation::has_twin_modes() const
{
  return second_mode_response() < least_resolved_update / std::max(request.tolerance, twin_error);
}

/// The updates need never show a second mode, so its gap is taken from diffusion.
double BlockEquation::known_gap() const
{
  const double of_mode =
    has_twin_modes() ? 1.
                     : std::max(second_mode_response(), least_resolved_update / request.tolerance);
  const bool is_mixed = coarse || block.coupling.is_coupled();
  return std::min({coarse ? 1. : gap, of_mode, is_mixed ? best_mixed_gap : 1.});
}

Balance BlockEquation::balance(const Vector &swept) const
{
  const Coupling &coupling = block.coupling;
  Balance sum;
  for (int i = 0; i < layout.n_groups; ++i)
    sum += measure_balance(block.groups[i].transport, tasks[i].sources, tasks[i].released,
                           layout.flux(swept, i));
  if (coupling.is_coupled()) {
    Vector transferred = coupling.zeros();
    coupling.add_transfers(swept, transferred, Transfers::all);
    sum.absorption -= coupling.integral(transferred);
    sum.fission = coupling.integral(production.source(swept));
  }
  return sum;
}
} // namespace ranksweep::internal
