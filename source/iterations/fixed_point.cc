#include <ranksweep/internal/iterations/fixed_point.h>

namespace ranksweep::internal
{
FixedPoint::FixedPoint(const Parts &parts, const SolverSettings &settings)
  : settings(settings), transport(parts.transport),
    communicator(parts.transport.phase_space.communicator), parts(parts), step(&parts.step),
    n_dofs(parts.transport.phase_space.space.n_dofs())
{
}

InnerTolerances FixedPoint::inner_tolerances(const double allowed_error)
{
  InnerTolerances automatic = {settings.tolerance / 10., settings.tolerance / 10.};
  if (settings.stopping_rule != StoppingRule::absolute_change)
    timed(parts.seconds.acceleration, [&] {
      automatic.residual = allowed_error / parts.accelerator.residual_gain();
      if (settings.method == Method::low_rank)
        automatic.residual /= candidate_slack;
      automatic.flux = automatic.residual * parts.accelerator.mean_free_path();
      automatic.bound_the_error = !settings.low_rank.residual_tolerance;
    });
  return {settings.low_rank.residual_tolerance.value_or(automatic.residual),
          settings.low_rank.flux_tolerance.value_or(automatic.flux), automatic.bound_the_error};
}

Vector FixedPoint::apply(const Vector &x, const Sources *sources, const double allowed_error)
{
  const InnerTolerances tolerances =
    step->is_exact() ? InnerTolerances() : inner_tolerances(allowed_error);
  last_was_exact = step->is_exact();
  Vector swept = x;
  timed(parts.seconds.transport, [&] {
    Boundary &boundary = parts.transport.boundary;
    parts.transport.set_right_hand_side(x.head(n_dofs), sources);
    boundary.set_lagged(x.tail(boundary.n_lagged()));
    counts = step->apply(tolerances, swept.head(n_dofs));
    swept.tail(boundary.n_lagged()) = boundary.reflected();
  });
  return swept;
}

Vector FixedPoint::correct(Vector change, const double tolerance)
{
  timed(parts.seconds.acceleration,
        [&] { change = parts.accelerator.correct(std::move(change), tolerance); });
  return change;
}

double FixedPoint::expected_size(const Vector &guess)
{
  double size = flux_norm(guess);
  if (!step->is_exact() && settings.stopping_rule != StoppingRule::absolute_change)
    timed(parts.seconds.acceleration,
          [&] { size = std::max(size, parts.accelerator.estimate_flux(parts.sources)); });
  return size;
}

Balance FixedPoint::balance(const Vector &swept) const
{
  return measure_balance(parts.transport, parts.sources, parts.released, swept.head(n_dofs));
}

void FixedPoint::report(const double change, const double estimated_error)
{
  parts.record.max_oversampling = std::max(parts.record.max_oversampling, counts.oversampling());
  parts.observer.on_iteration({parts.time_step, ++iteration, change, estimated_error,
                               counts.n_samples, counts.rank, counts.oversampling(),
                               stopwatch.seconds()});
  stopwatch = Stopwatch();
}
} // namespace ranksweep::internal
