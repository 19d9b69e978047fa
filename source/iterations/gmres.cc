#include <ranksweep/internal/iterations/outer_iteration.h>

namespace ranksweep::internal
{
namespace
{
constexpr int max_cycle_length = 60;

/// The relative accuracy of a diffusion solve whose result is `change` times the size of φ.
double correction_tolerance(const FixedPoint &problem, const double change, const double gap)
{
  return std::clamp(0.01 * std::min(gap, 0.3) * problem.settings.tolerance / change, 1e-10, 1e-2);
}

/// The Arnoldi process, and the least-squares problem that it leads to.
class KrylovSpace
{
public:
  KrylovSpace(const Communicator &communicator, const Vector &residual)
    : communicator(communicator),
      first_residual(norm(communicator, residual)), vectors{residual / first_residual},
      last_residual(first_residual)
  {
  }

  const Vector &newest() const { return vectors.back(); }
  int size() const { return static_cast<int>(hessenberg.cols()); }
  double residual() const { return last_residual; }

  /// An estimate, from above, of the least singular value of the operator.
  double least_singular_value() const { return least_value; }

  /// Takes in the image of the newest vector.
  void extend(Vector image)
  {
    const int k = size();
    pad(hessenberg, k + 2, k + 1);
    for (int projection = 0; projection < 2; ++projection) {
      Vector overlaps(k + 1);
      for (int i = 0; i <= k; ++i)
        overlaps[i] = vectors[i].dot(image);
      communicator.sum_each(overlaps);
      for (int i = 0; i <= k; ++i)
        image -= overlaps[i] * vectors[i];
      hessenberg.col(k).head(k + 1) += overlaps;
    }
    const double rest = hessenberg(k + 1, k) = norm(communicator, image);
    if (!hessenberg.allFinite())
      throw SharedFailure("the iteration overflowed. Check the sizes of the coefficients.");
    if (rest > 0.)
      image /= rest;
    vectors.push_back(std::move(image));

    const Svd factors = svd(hessenberg);
    least_value = std::max(factors.values[k], 1e-16);
    solution =
      factors.vt.transpose() *
      (first_residual * factors.u.row(0).transpose()).cwiseQuotient(factors.values.cwiseMax(1e-16));
    last_residual = (hessenberg * solution - first_residual * Vector::Unit(k + 2, 0)).norm();
  }

  /// x plus the step that minimises the residual.
  Vector improve(Vector x) const
  {
    for (int i = 0; i < solution.size(); ++i)
      x += solution[i] * vectors[i];
    return x;
  }

private:
  const Communicator &communicator;
  const double first_residual;
  std::vector<Vector> vectors;
  Matrix hessenberg;
  Vector solution;
  double last_residual;
  double least_value = 1.;
};

/// What a cycle expects of the check that follows it.
struct Forecast {
  bool has_arrived = false;
  double change = 1.; ///< The relative corrected change.
  double gap = 1.;
};

/// One cycle from x. It aims at the tolerance and at `reduction` times its first residual, and
/// leaves a pass for the check.
Forecast run_cycle(FixedPoint &problem, const RelativeErrorTest &test, const Vector &residual,
                   const double reduction, const double gap, Vector &x)
{
  KrylovSpace space(problem.communicator, residual);
  const double wanted = reduction * space.residual(), floor = 1e-13 * space.residual();
  double size = test.flux_size();
  Forecast forecast{false, test.change(), gap};
  while (!forecast.has_arrived && space.size() < max_cycle_length &&
         problem.n_iterations_left() > 1) {
    // At the size that it will have in the solution, a vector needs the same absolute accuracy. But
    // errors as large as the gap would hide it.
    const double scale = space.residual();
    const Vector v = scale * space.newest();
    const double allowed_error =
      std::min(test.allowed_error(forecast.gap), 0.3 * forecast.gap * scale);
    const Vector image = problem.correct(v - problem.pass(v, false, allowed_error),
                                         correction_tolerance(problem, scale / size, forecast.gap));
    space.extend(image / scale);

    size = problem.flux_norm(space.improve(x));
    forecast.gap = std::min(gap, space.least_singular_value());
    forecast.change = ratio(space.residual(), size);
    const double error = test.error_of(forecast.change, forecast.gap);
    problem.report(forecast.change, error);
    forecast.has_arrived =
      space.residual() <= floor ||
      (error <= 0.6 * problem.settings.tolerance && space.residual() <= wanted);
  }
  x = space.size() == 0 ? Vector(x + residual) : space.improve(std::move(x));
  return forecast;
}
} // namespace

OuterResult gmres(FixedPoint &problem, Vector x)
{
  RelativeErrorTest test(problem, x);
  double gap = problem.contraction_gap(), last_excess = std::numeric_limits<double>::infinity();
  for (Forecast forecast{false, 1., gap};;) {
    Vector swept = problem.pass(x, true, test.allowed_error(forecast.gap));
    const Vector residual =
      problem.correct(swept - x, correction_tolerance(problem, forecast.change, forecast.gap));
    test.measure(x, swept, residual, forecast.gap);
    problem.report(test.change(), test.error());

    if (test.excess() <= 1.)
      return {std::move(swept), test.error(), true};
    if (forecast.has_arrived && test.excess() > last_excess / 2. && test.is_near_round_off())
      return {std::move(swept), test.error(), true, true};
    if (problem.n_iterations_left() == 0 || !std::isfinite(test.excess()))
      return {std::move(swept), test.error(), false};

    // A cycle that the check belies may have taken the errors of its passes for slow modes.
    if (problem.was_exact() || test.change() <= 10. * forecast.change)
      gap = forecast.gap;
    last_excess = test.excess();
    const bool missed = forecast.has_arrived || test.error() <= problem.settings.tolerance;
    if (missed)
      test.tighten();
    if (problem.is_direct() || test.change() == 0.) {
      x = swept;
      forecast.has_arrived = true;
    } else {
      forecast = run_cycle(problem, test, residual, missed ? 0.3 / last_excess : 1., gap, x);
    }
  }
}
} // namespace ranksweep::internal
