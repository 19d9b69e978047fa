#include <ranksweep/internal/groups/angular_multigrid.h>

namespace ranksweep::internal
{
namespace
{
/// The fewest directions that integrate an odd order.
Discretization rule_for(const int order)
{
  Discretization rule;
  rule.n_polar_angles = order + 1;
  rule.n_azimuthal_angles = 2 * (order + 1);
  return rule;
}
} // namespace

AngularMultigrid::Level::Level(const Transport &finer, const int order)
  : phase_space(finer.phase_space.space, rule_for(order), order),
    medium(delta_m(finer.medium, order, phase_space.space)),
    transport(phase_space, medium, finer.shift, finer.cells->plan),
    pass(make_full_rank_pass(transport))
{
}

AngularMultigrid::AngularMultigrid(const Transport &fine, const bool is_peaked)
{
  for (const Transport *finer = &fine; is_peaked && finer->phase_space.order > 1;
       finer = &levels.back()->transport)
    levels.push_back(
      std::make_unique<Level>(*finer, 2 * divide_up(finer->phase_space.order + 1, 4) - 1));
}

Vector AngularMultigrid::descend(Vector &source)
{
  Vector error = Vector::Zero(n_moment_dofs()), swept;
  for (int i = 0; i < length(levels); ++i) {
    Transport &transport = levels[i]->transport;
    transport.set_source_moments(source);
    swept.resize(source.size());
    levels[i]->pass->apply({}, swept);
    error.head(swept.size()) += swept;
    source.resize(i + 1 < length(levels) ? levels[i + 1]->phase_space.n_moment_dofs()
                                         : transport.phase_space.space.n_dofs());
    transport.scatter(swept.data(), source);
    transport.boundary.add_lagged_current(transport.boundary.reflected(), source);
  }
  return error;
}

long AngularMultigrid::take_sweep_count()
{
  long count = 0;
  for (const std::unique_ptr<Level> &level : levels)
    count += level->transport.sweeper.take_sweep_count();
  return count;
}
} // namespace ranksweep::internal
