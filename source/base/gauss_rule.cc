#include <ranksweep/internal/base/gauss_rule.h>

#include <deal.II/base/quadrature_lib.h>

#include <Eigen/Eigenvalues>

namespace ranksweep::internal
{
namespace
{
/// deal.II finds the points one by one in extended precision, which takes it milliseconds for so
/// many and most of a minute for 10,000.
constexpr int most_points_by_deal_ii = 100;

/// Tricomi's estimate is within a hundredth of the distance between two roots. Three Newton steps
/// take that to round-off, and the fourth gives the slopes there.
constexpr int n_newton_steps = 4;

GaussRule rule_of(const dealii::Quadrature<1> &quadrature)
{
  GaussRule rule{{}, quadrature.get_weights()};
  for (const dealii::Point<1> &point : quadrature.get_points())
    rule.points.push_back(point[0]);
  return rule;
}

/// By Newton's method on all roots x ≥ 0 of the Legendre polynomial P_n at once.
GaussRule long_gauss_rule(const int n)
{
  using Roots = Eigen::ArrayXd;
  const int n_roots = (n + 1) / 2;
  Roots x = (1. - (n - 1.) / (8. * n * n * n)) *
            (M_PI / (n + 0.5) * (Roots::LinSpaced(n_roots, 1., n_roots) - 0.25)).cos();
  Roots slope;
  for (int step = 0; step < n_newton_steps; ++step) {
    Roots lower = Roots::Ones(n_roots), value = x;
    for (int l = 1; l < n; ++l) {
      lower = x * value + l / (l + 1.) * (x * value - lower);
      lower.swap(value);
    }
    slope = n * (lower - x * value) / ((1. - x) * (1. + x));
    x -= value / slope;
  }

  GaussRule rule{std::vector<double>(n), std::vector<double>(n)};
  for (int i = 0; i < n_roots; ++i) {
    rule.points[i] = (1. - x[i]) / 2.;
    rule.points[n - 1 - i] = (1. + x[i]) / 2.;
    rule.weights[i] = rule.weights[n - 1 - i] =
      1. / ((1. - x[i]) * (1. + x[i]) * slope[i] * slope[i]);
  }
  return rule;
}
} // namespace

GaussRule gauss_rule(const int n_points)
{
  if (n_points > most_points_by_deal_ii)
    return long_gauss_rule(n_points);
  thread_local std::array<GaussRule, most_points_by_deal_ii + 1> known;
  if (known[n_points].points.empty())
    known[n_points] = rule_of(dealii::QGauss<1>(n_points));
  return known[n_points];
}

/// Stieltjes's procedure gives the recurrence of the orthonormal polynomials. Its eigenvalues are
/// the points (Golub and Welsch), and the sum of the squared polynomials there is one over the
/// weight.
GaussRule gauss_rule_of(const GaussRule &measure, const int n_points)
{
  using Values = Eigen::ArrayXd;
  const auto size = static_cast<Eigen::Index>(measure.points.size());
  const Eigen::Map<const Values> given(measure.points.data(), size),
    weights(measure.weights.data(), size);
  const double least = given.minCoeff(), range = given.maxCoeff() - least;
  Eigen::VectorXd centres(n_points), steps = Eigen::VectorXd::Zero(n_points + 1);

  Values x = (given - least) / range, lower = Values::Zero(size),
         value = (weights / weights.sum()).sqrt();
  for (int k = 0; k < n_points; ++k) {
    centres[k] = (x * value.square()).sum();
    lower = (x - centres[k]) * value - steps[k] * lower;
    steps[k + 1] = lower.matrix().norm();
    lower /= steps[k + 1];
    lower.swap(value);
  }
  x = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>()
        .computeFromTridiagonal(centres, steps.segment(1, n_points - 1), Eigen::EigenvaluesOnly)
        .eigenvalues();

  lower = Values::Zero(n_points);
  value = Values::Ones(n_points);
  Values squares = lower;
  for (int k = 0; k < n_points; ++k) {
    squares += value.square();
    lower = ((x - centres[k]) * value - steps[k] * lower) / steps[k + 1];
    lower.swap(value);
  }
  GaussRule rule;
  for (int i = 0; i < n_points; ++i) {
    rule.points.push_back(least + range * x[i]);
    rule.weights.push_back(weights.sum() / squares[i]);
  }
  return rule;
}

GaussRule lobatto_rule(const int n_points)
{
  return rule_of(dealii::QGaussLobatto<1>(n_points));
}
} // namespace ranksweep::internal
