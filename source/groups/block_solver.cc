#include <ranksweep/internal/groups/block_solver.h>

#include <ranksweep/internal/groups/small_fluxes.h>

namespace ranksweep::internal
{
AuxiliaryTasks::AuxiliaryTasks(const Block &block)
  : sources(block.groups.size(), no_sources(block.coupling.space)), records(block.groups.size())
{
  for (int i = 0; i < length(sources); ++i)
    tasks.push_back({sources[i], records[i]});
}

BlockSolve::BlockSolve(Block &block, const std::vector<GroupTask> &tasks, const Request &request,
                       Observer &observer, Variation variation)
  : log(observer, request.time_step),
    equation(block, tasks, request, log, std::move(variation.fissile_cells))
{
  SolverSettings settings = request.is_auxiliary ? SolverSettings() : block.context.settings;
  settings.tolerance = request.tolerance;
  Vector x = variation.guess ? *std::move(variation.guess) : equation.first_guess();

  // The coarse directions have no earlier ψ, so a time step starts from its extrapolated guess.
  std::optional<Vector> coarse_fluxes;
  if (block.coarse && request.time_step == 0 && !equation.production.is_eigenvalue) {
    x = block.coarse->solve(tasks, equation.production, x);
    coarse_fluxes = block.coupling.fluxes_of(x);
  }
  result = iterate(equation, settings, log, std::move(x));
  noise = converge_small_fluxes(equation, settings, log, result);

  const Layout &layout = block.layout, fluxes = block.coupling.layout(layout.flux_size);
  for (int i = 0; i < layout.n_groups && block.coarse; ++i) {
    tasks[i].record.n_coarse_directions = block.coarse->n_directions();
    if (const auto flux = layout.flux(result.swept, i); coarse_fluxes)
      tasks[i].record.coarse_difference =
        ratio(norm_of(layout.communicator, flux - fluxes.part(*coarse_fluxes, i)),
              norm_of(layout.communicator, flux));
  }
}

/// What the last pass has lost (see Correction) would add up, step after step. So it is put back,
/// where diffusion takes it.
std::optional<Vector> BlockSolve::find_lost_particles()
{
  // A small flux must not get the error of a diffusion solve, and has lost next to nothing.
  Block &block = equation.block;
  if (equation.request.allowed_drift == 0. || result.verdict == Verdict::failed ||
      block.context.settings.stopping_rule == StoppingRule::pointwise_error)
    return std::nullopt;
  const Timer timer(block.context.seconds.acceleration);
  double stored = 0.;
  for (int i = 0; i < block.layout.n_groups; ++i)
    stored += block.groups[i].transport.shift *
              block.coupling.space.integral(block.layout.flux(result.swept, i));
  return block.correction.spread(
    block.correction.lost_particles(result.swept - result.iterate, block.boundary(),
                                    equation.production),
    equation.request.allowed_drift * std::abs(stored), block.layout.sizes(result.swept));
}

/// Makes the tasks' sources all that drove the groups in the last pass, beside their own
/// scattering. The production had the strength 1 / `scale`.
void BlockSolve::add_exchange_to_sources(const double scale)
{
  const Block &block = equation.block;
  const Coupling &coupling = block.coupling;
  const GroupRange range = coupling.block.groups;
  const Timer timer(block.context.seconds.transport);
  std::vector<Sources *> sources(coupling.exchange.n_groups(), nullptr);
  for (int g = range.first; g < range.end; ++g)
    sources[g] = &equation.tasks[g - range.first].sources;
  const PhaseSpace &phase_space = block.context.phase_space;
  add_transfers(coupling.exchange, phase_space, coupling.fields(result.swept, range), sources,
                Transfers::down);
  add_transfers(coupling.exchange, phase_space, coupling.fields(result.iterate, range), sources,
                Transfers::up);
  const Vector produced = equation.production.source(result.iterate);
  for (int i = 0; i < range.size(); ++i)
    equation.tasks[i].sources.volume +=
      scale * produced.segment(i * block.layout.flux_size, block.layout.flux_size);
}

void BlockSolve::conclude(const Receiver &receive)
{
  Block &block = equation.block;
  const SolveContext &context = block.context;
  const Layout &layout = block.layout;
  const std::optional<Vector> lost = find_lost_particles();
  result.update = Vector();

  double scale = 1.;
  if (equation.production.is_eigenvalue) {
    scale = 1. / equation.production.rate(result.swept);
    result.iterate *= scale;
    result.swept *= scale;
  }
  if (block.coupling.is_coupled())
    add_exchange_to_sources(scale);

  for (int i = 0; i < layout.n_groups; ++i) {
    const GroupTask &task = equation.tasks[i];
    Group &group = block.groups[i];
    Vector offset = lost ? Vector(lost->segment(i * layout.flux_size, layout.flux_size)) : Vector();
    if (lost)
      layout.flux(result.swept, i) += offset;
    group.conclude(layout.part(result.iterate, i), task.sources, scale, std::move(offset));
    if (context.phase_space.order > 0)
      group.moments = layout.part(result.swept, i).head(context.phase_space.n_moment_dofs());

    Vector flux = evaluated(layout.flux(result.swept, i));
    const Balance balance = measure_balance(group.transport, task.sources, task.released, flux);
    receive(block.coupling.block.groups.first + i,
            {std::move(flux), result.verdict, result.estimated_error,
             log.n_passes() + n_other_passes, balance, scale * noise.col(i),
             equation.request.time_step > 0 ? evaluated(layout.part(result.swept, i)) : Vector()});
  }
}

std::optional<double> solve_block(Block &block, const std::vector<GroupTask> &tasks,
                                  const Request &request, Observer &observer,
                                  const Receiver &receive)
{
  auto solve = std::make_unique<BlockSolve>(block, tasks, request, observer);
  std::optional<double> k;
  if (solve->equation.production.is_eigenvalue) {
    if (solve->equation.has_twin_modes())
      observer.on_warning(
        "Two fissile parts hardly see each other and have nearly the same k. That k is right, but "
        "not how the flux is shared between them. Solve one part alone, with a reflecting face.");
    if (solve->result.verdict != Verdict::failed)
      solve = make_dominant(std::move(solve), observer);
    k = solve->k();
  }
  solve->conclude(receive);
  return k;
}
} // namespace ranksweep::internal
