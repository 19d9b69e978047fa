#include <ranksweep/internal/groups/coarse_directions.h>

namespace ranksweep::internal
{
namespace
{
/// The first flux is solved to this share, so that its first correction shows the rule's own error.
/// With several groups that is not reported, and the second share will do.
constexpr double first_accuracy = 1e-3, first_accuracy_of_groups = 0.03;

/// A solve that needs more steps has ceased to be cheap.
constexpr int max_coarse_steps = 60;

std::deque<Transport> transports_on(const PhaseSpace &phase_space, const std::deque<Group> &groups)
{
  std::deque<Transport> transports;
  for (const Group &group : groups)
    transports.emplace_back(group.transport, phase_space);
  return transports;
}
} // namespace

CoarseDirections::CoarseDirections(const Coupling &coupling, std::deque<Group> &groups,
                                   const Strategy &strategy, Correction &correction,
                                   Seconds &seconds)
  : coupling(coupling), groups(groups), strategy(strategy), correction(correction),
    seconds(seconds),
    phase_space(coupling.space, strategy.coarse_rule.value(), strategy.slow_order),
    transports(transports_on(phase_space, groups)),
    fine(coupling.layout(groups[0].transport.n_unknowns())),
    coarse(coupling.layout(transports[0].n_unknowns())),
    solver(coarse, max_coarse_steps, correction.known_gap())
{
  const PhaseSpace &all = groups[0].transport.phase_space;
  for (int j = 0; j < all.n_directions(); ++j) {
    const auto closeness = [&](const int other) {
      const auto &a = all.directions[j].omega, &b = phase_space.directions[other].omega;
      return a[0] * b[0] + a[1] * b[1] + std::abs(a[2] * b[2]); // 2D does not tell ±z apart.
    };
    const std::vector<int> own = phase_space.directions_of({all.octant(j)});
    nearest.push_back(*std::max_element(own.begin(), own.end(), [&](const int a, const int b) {
      return closeness(a) < closeness(b);
    }));
  }
}

/// Calls `use(fine start, coarse start, count, weights, cosines)` for each lagged trace of an
/// iterate and that of the nearest coarse direction. The last two are ratios, fine over coarse.
template <typename Use>
void CoarseDirections::pair_traces(const Use &use) const
{
  const PhaseSpace &all = groups[0].transport.phase_space;
  for (int i = 0; i < fine.n_groups; ++i)
    for (const Boundary::Channel &own : groups[0].transport.boundary.channels()) {
      const Boundary::Channel &other =
        transports[0].boundary.channel(nearest[own.direction], own.face / 2);
      use(i * fine.part_size + all.n_moment_dofs() + own.first,
          i * coarse.part_size + phase_space.n_moment_dofs() + other.first, own.size,
          own.weight / other.weight, own.current / own.weight / (other.current / other.weight));
    }
}

/// Each coarse trace carries the particles of the fine ones that are nearest to it.
Vector CoarseDirections::restricted(const Vector &x) const
{
  const Index n_moment_dofs = phase_space.n_moment_dofs();
  Vector result = fresh_vector(coarse.size());
  for (int i = 0; i < fine.n_groups; ++i) {
    assign(coarse.part(result, i).head(n_moment_dofs), fine.part(x, i).head(n_moment_dofs));
    coarse.part(result, i).tail(coarse.part_size - n_moment_dofs).setZero();
  }
  pair_traces([&](Index from, Index to, Index count, const double weights, const double cosines) {
    result.segment(to, count) += std::sqrt(weights) * cosines * x.segment(from, count);
  });
  return result;
}

/// Each fine trace has the values of the nearest coarse one.
Vector CoarseDirections::prolonged(const Vector &x) const
{
  const Index n_moment_dofs = phase_space.n_moment_dofs();
  Vector result = fresh_vector(fine.size());
  for (int i = 0; i < fine.n_groups; ++i) {
    assign(fine.part(result, i).head(n_moment_dofs), coarse.part(x, i).head(n_moment_dofs));
    fine.part(result, i).tail(fine.part_size - n_moment_dofs).setZero();
  }
  pair_traces([&](Index to, Index from, Index count, const double weights, double) {
    result.segment(to, count) = std::sqrt(weights) * x.segment(from, count);
  });
  return result;
}

Vector CoarseDirections::pass(const Vector &x, const Production &production,
                              const std::vector<GroupTask> *tasks, const bool is_single)
{
  const Timer timer(seconds.transport);
  const Vector sizes = is_single ? coarse.norms(x) : Vector::Zero(coarse.n_groups);
  return coupling.pass(x, coupling.block.has_production ? production.source_of_change(x) : Vector(),
                       phase_space.orders, [&](const int i, const double *received, Vector &swept) {
                         sweep_group(transports[i], *make_full_rank_pass(transports[i]),
                                     coarse.part(x, i),
                                     {tasks ? &(*tasks)[i].sources : nullptr, received, sizes[i]},
                                     {}, coarse.part(swept, i));
                         transports[i].release_source();
                         transports[i].boundary.trim();
                         groups[i].n_other_sweeps += transports[i].sweeper.take_sweep_count();
                       });
}

Vector CoarseDirections::solve_own(Vector change, const Production &production,
                                   const Accuracy &accuracy)
{
  const Timer timer(seconds.iteration);
  const auto correct = [&](Vector residual) {
    // A sweep in single precision counts as half a one. Where diffusion has no cycles it is solved,
    // well within the accuracy of this solve.
    const Timer correction_timer(seconds.acceleration);
    return correction.apply(std::move(residual), transports[0].boundary, production,
                            balanced_cycles(n_directions() / 2.),
                            {0.1 * accuracy.relative * gap(), accuracy.units});
  };
  bool is_single = strategy.single_precision;
  timed(seconds.acceleration, [&] {
    for (int i = 0; i < coarse.n_groups && is_single; ++i)
      is_single = correction.single_precision_error(i) <= accuracy.relative;
  });
  const auto apply = [&](const Vector &v) {
    Vector image = pass(v, production, nullptr, is_single);
    assign(image, v - image);
    return correct(std::move(image));
  };
  return solver.solve(apply, correct(std::move(change)), accuracy);
}

Vector CoarseDirections::solve(const std::vector<GroupTask> &tasks, const Production &production,
                               const Vector &guess)
{
  const Vector start = restricted(guess);
  Vector change = pass(start, production, &tasks, /*is_single=*/false);
  const Vector sizes = coarse.sizes(change);
  assign(change, change - start);
  change = solve_own(
    std::move(change), production,
    {coupling.exchange.n_groups() > 1 ? first_accuracy_of_groups : first_accuracy, sizes});
  assign(change, start + change);
  return prolonged(change);
}

/// The error is the change plus T times the error, and only the latter is left to few directions.
std::optional<Vector> CoarseDirections::solve_for_error(const Vector &change,
                                                        const Production &production,
                                                        const double accuracy,
                                                        const Vector &allowed_errors)
{
  Vector error = solve_own(restricted(change), production,
                           {accuracy, allowed_errors, /*units_are_allowed=*/true});
  if (!solver.has_converged())
    return std::nullopt;
  if (fine.part_size == phase_space.n_moment_dofs())
    return error;
  error -= restricted(change);
  error = prolonged(error);
  assign(error, error + change);
  return error;
}

Vector CoarseDirections::add_pass(const Vector &x, const Production &production)
{
  const Vector swept = pass(restricted(x), production, nullptr, /*is_single=*/false);
  for (int i = 0; i < fine.n_groups; ++i)
    groups[i].transport.boundary.add_outflow(transports[i].boundary.outflow());
  return prolonged(swept);
}
} // namespace ranksweep::internal
