#include <ranksweep/internal/groups/block.h>

namespace ranksweep::internal
{
namespace
{
std::deque<Group> make_groups(const SolveContext &context, const std::vector<Medium> &media,
                              const GroupRange range, const std::vector<double> &shifts)
{
  std::deque<Group> groups;
  for (int g = range.first; g < range.end; ++g)
    groups.emplace_back(context, media[g], shifts[g]);
  return groups;
}

Situation situation_of(const Block &block)
{
  const Group &first = block.groups[0];
  int peaked_order = 0;
  for (const Group &group : block.groups)
    peaked_order = std::max(peaked_order, group.scales.peaked_order);
  return {first.transport,
          first.scales,
          block.context.rule,
          block.coupling.n_groups(),
          block.coupling.exchange.n_groups(),
          block.coupling.is_coupled(),
          block.coupling.block.has_production,
          peaked_order,
          block.context.has_patches,
          block.context.n_stored_fluxes};
}

Layout layout_of(const Block &block)
{
  const PhaseSpace &phase_space = block.context.phase_space;
  Layout layout = block.coupling.layout(block.groups[0].transport.n_unknowns());
  for (int m = 0; m < phase_space.n_moments(); ++m)
    (phase_space.orders[m] <= block.strategy.slow_order ? layout.first_fast : layout.n_fast) +=
      layout.flux_size;
  return layout;
}
} // namespace

Block::Block(const SolveContext &context, const std::vector<Medium> &media,
             const Exchange &exchange, const Exchange::Block &range,
             const std::vector<double> &shifts)
  : context(context), coupling(exchange, range, context.phase_space.space),
    groups(make_groups(context, media, range.groups, shifts)),
    strategy(context.settings, situation_of(*this)), layout(layout_of(*this)),
    correction(coupling, groups, strategy, context.hooks.preconditioner),
    n_cycles(strategy.n_cycles)
{
  if (strategy.coarse_rule)
    coarse.emplace(coupling, groups, strategy, correction, context.seconds);
}
} // namespace ranksweep::internal
