#include <ranksweep/internal/drivers/physics.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/diagnostics/group_step_errors.h>
#include <ranksweep/internal/diagnostics/mean_flux.h>

#include <iomanip>

namespace ranksweep::internal
{
namespace
{
/// A time step is one linear solve, whose operators serve for as long as the step size stays.
class LinearPhysics : public Physics
{
public:
  LinearPhysics(const DiscreteProblem &problem, const double tolerance, GroupSolves &solves,
                State &state)
    : problem(problem), tolerance(tolerance), solves(solves), state(state)
  {
  }

  /// A flux that grows faster than `rate` has no positive solution.
  bool prepare(const double rate) override
  {
    if (solves.is_built_for(rate))
      return true;
    solves.build(problem.media, problem.exchange, rate);
    const std::optional<double> k =
      problem.model.kind == ProblemKind::fixed_source ? solves.find_growth() : std::nullopt;
    if (!k)
      return true;
    solves.release();
    constexpr double critical_range = 1e-7;
    if (problem.model.is_steady())
      throw InputError(
        "Problem",
        text("the system is ", *k > 1. + critical_range ? "supercritical" : "critical",
             ", with k = ", std::fixed, std::setprecision(4), *k,
             ", so a fixed source has no steady solution. Set Problem = eigenvalue, or Time/End "
             "time."));
    if (problem.model.time.control == StepControl::fixed)
      throw InputError("Time/Steps",
                       text("the flux grows too fast for the step size ", problem.model.time_at(1),
                            ": the equation of one step has k = ", *k,
                            ". Raise Steps, or set Step control = adaptive."));
    return false;
  }

  GroupSolves::Report solve(const TimeStep &, const GroupSources &sources) override
  {
    return solves.solve_step(sources, tolerance);
  }

  void accept(const TimeStep &, const GroupSources &sources,
              const GroupSolves::Report &report) override
  {
    balance_groups(problem, sources, report.balances, state);
  }

  /// The density of the particles. Slow ones hardly count in φ, although they outlast the fast
  /// ones.
  std::optional<Vector> watched_field(const Instant instant) const override
  {
    const Spectrum speeds = problem.model.speeds();
    if (std::count(speeds.begin(), speeds.end(), speeds[0]) == length(speeds))
      return std::nullopt;
    Vector density = Vector::Zero(problem.space.n_dofs());
    for (int g = 0; g < length(speeds); ++g)
      density += scalar_flux_at(state.groups[g], instant) / speeds[g];
    return density;
  }

  void start_watching() override
  {
    mean_flux.emplace(problem, samples());
    if (length(state.groups) > 1 && problem.model.time.control == StepControl::fixed)
      group_errors.emplace(problem, state.group_fluxes());
  }

  void watch(const StepMonitor::Step &step, const GroupSources &sources,
             const Vector &noise) override
  {
    mean_flux->add(step.size, samples(), sources, noise);
    if (!group_errors)
      return;
    std::vector<Balance> balances;
    for (const GroupBalance &group : state.statistics.group_balances) {
      Balance &balance = balances.emplace_back(group.with_transfers());
      balance.fission = 0.; // It comes mostly from other groups, and so is a source here.
    }
    group_errors->add(state.statistics.step, step, state.group_fluxes(), balances);
  }

  Warnings check_steps(const Flux &last, const bool is_finished) const override
  {
    return group_errors && is_finished ? group_errors->check(last.noise) : Warnings();
  }

  Warnings check_cells(const Flux &last) const override { return mean_flux->check_cells(last); }

  Warnings check_directions(const Flux &last, const GroupSources &) const override
  {
    return mean_flux->check_directions(last);
  }

private:
  std::vector<MeanFlux::Sample> samples() const
  {
    std::vector<MeanFlux::Sample> result;
    result.reserve(state.groups.size());
    for (int g = 0; g < length(state.groups); ++g)
      result.push_back(
        {state.groups[g].scalar_flux, state.groups[g].uncollided(), state.statistics.outflow(g)});
    return result;
  }

  const DiscreteProblem &problem;
  const double tolerance;
  GroupSolves &solves;
  State &state;
  std::optional<MeanFlux> mean_flux;
  std::optional<GroupStepErrors> group_errors;
};
} // namespace

std::unique_ptr<Physics> make_linear_physics(const DiscreteProblem &problem, const double tolerance,
                                             GroupSolves &solves, State &state)
{
  return std::make_unique<LinearPhysics>(problem, tolerance, solves, state);
}
} // namespace ranksweep::internal
