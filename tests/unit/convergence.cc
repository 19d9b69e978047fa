// The convergence test and the iterations, on small equations whose solutions are known.
#include "random_matrices.h"

#include <ranksweep/internal/iterations/inner_solver.h>
#include <ranksweep/internal/iterations/iteration.h>

#include <gtest/gtest.h>

namespace ranksweep::internal
{
namespace
{
constexpr Index model_size = 30;

/// x = T x + b in groups that do not feed each other, with no correction. `a` is I - T.
struct ModelEquation : Equation {
  ModelEquation(Dice &dice, const double gap, const Corrections kind,
                const Vector &brightness = Vector::Ones(1))
    : Equation({Communicator(), static_cast<int>(brightness.size()), model_size, model_size}),
      kind(kind), b(layout.scaled(random_vector(dice, layout.size()), brightness))
  {
    // The last group is the slow one.
    for (int g = 1; g <= layout.n_groups; ++g)
      a.emplace_back(dice, Vector::LinSpaced(model_size, g < layout.n_groups ? 0.9 : gap, 1.));
  }

  Vector linear_pass(const Vector &x, const Vector & /*allowed_errors*/) override
  {
    Vector swept = x;
    for (int g = 0; g < layout.n_groups; ++g)
      layout.part(swept, g) -= a[g].times(layout.part(x, g));
    return swept;
  }

  Vector pass(const Vector &x, const Vector &allowed_errors) override
  {
    return linear_pass(x, allowed_errors) + b + noise * random_vector(of_noise, x.size());
  }

  Vector correct(Vector change, double /*accuracy*/) override { return change; }
  Corrections corrections() const override { return kind; }
  double known_gap() const override { return told_gap; }
  double imbalance(const Vector & /*swept*/) override { return lost_share; }

  /// Relative, in the worst group.
  double error_of(const Vector &x) const
  {
    Vector exact(x.size());
    for (int g = 0; g < layout.n_groups; ++g)
      layout.part(exact, g) = a[g].solve(layout.part(b, g));
    return largest_quotient(layout.norms(x - exact), layout.norms(exact));
  }

  const Corrections kind;
  Vector b;
  std::vector<KnownMatrix> a;
  double told_gap = 1., lost_share = 0., noise = 0.;
  Dice of_noise{0};
};

struct ModelRun {
  ModelRun(ModelEquation &equation, const double tolerance,
           const Iteration iteration = Iteration::gmres, const int max_passes = 2000)
  {
    SolverSettings settings;
    settings.tolerance = tolerance;
    settings.iteration = iteration;
    settings.max_iterations = max_passes;
    Observer silent;
    PassLog log(silent, 0);
    result = iterate(equation, settings, log, Vector::Zero(equation.layout.size()));
    n_passes = log.n_passes();
    error = equation.error_of(result.swept);
  }

  IterationResult result;
  int n_passes;
  double error;
};

const std::array<std::pair<Corrections, Iteration>, 3> all_iterations = {
  {{Corrections::linear, Iteration::source_iteration},
   {Corrections::linear, Iteration::gmres},
   {Corrections::inexact, Iteration::gmres}}};
} // namespace

TEST(Convergence, EveryIterationBoundsItsErrorHoweverSlowItIs)
{
  for (std::uint64_t seed = 0; seed < 40; ++seed)
    for (const auto &[kind, iteration] : all_iterations) {
      SCOPED_TRACE(seed);
      Dice dice(seed);
      const double gap = dice.decades(-1.7, 0.), tolerance = dice.decades(-10., -3.);
      ModelEquation equation(dice, gap, kind);
      const ModelRun run(equation, tolerance, iteration);
      EXPECT_EQ(run.result.verdict, Verdict::converged);
      EXPECT_LE(run.result.estimated_error, tolerance);
      EXPECT_LE(run.error, 3. * tolerance);
    }
}

TEST(Convergence, AFaintGroupKeepsItsOwnDigits)
{
  for (const Iteration iteration : {Iteration::source_iteration, Iteration::gmres}) {
    Dice dice(1);
    ModelEquation equation(dice, 0.05, Corrections::inexact, Eigen::Vector2d(1., 1e-9));
    EXPECT_LE(ModelRun(equation, 1e-6, iteration).error, 3e-6);
  }
}

TEST(Convergence, AKnownGapFindsASlowModeThatTheUpdatesHide)
{
  const auto error_with = [](const double told_gap) {
    Dice dice(2);
    ModelEquation equation(dice, 0.9, Corrections::linear);
    KnownMatrix &a = equation.a[0];
    a.values[0] = 1e-6;
    equation.b += (1e-9 - a.vectors.col(0).dot(equation.b)) * a.vectors.col(0);
    equation.told_gap = told_gap;
    return ModelRun(equation, 1e-6).error;
  };
  EXPECT_GT(error_with(1.), 1e-4);
  EXPECT_LE(error_with(1e-6), 3e-6);
}

TEST(Convergence, TheFirstPassesAreNotTrusted)
{
  Dice dice(3);
  ModelEquation equation(dice, 1., Corrections::linear);
  Observer silent;
  PassLog log(silent, 0);
  const Vector x = Vector::Ones(model_size), update = 0.5e-6 * x;
  ConvergenceTest test(equation, SolverSettings(), log, x);
  EXPECT_EQ(test.judge(x, x + update, update), Verdict::go_on);
  test.observe(0.25);
  for (int pass = 2; pass < 9; ++pass)
    EXPECT_EQ(test.judge(x, x + update, update), Verdict::go_on);
  EXPECT_NEAR(test.error(), 2e-6, 1e-11);
  EXPECT_EQ(test.judge(x, x + 0.4 * update, 0.4 * update), Verdict::converged);
}

TEST(Convergence, WhatCannotConvergeFailsWithinTheAllowedPasses)
{
  for (const auto &[kind, iteration] : all_iterations) {
    Dice dice(4);
    ModelEquation unbalanced(dice, 0.5, kind), noisy(dice, 0.5, kind);
    unbalanced.lost_share = 1e-3;
    noisy.noise = 1e-4;
    for (ModelEquation *equation : {&unbalanced, &noisy}) {
      const ModelRun run(*equation, 1e-6, iteration, 50);
      EXPECT_EQ(run.result.verdict, Verdict::failed);
      EXPECT_LE(run.n_passes, 50);
    }
  }
}

TEST(Convergence, DivergenceEndsEarly)
{
  Dice dice(5);
  ModelEquation equation(dice, -9., Corrections::linear);
  const ModelRun run(equation, 1e-6, Iteration::source_iteration);
  EXPECT_EQ(run.result.verdict, Verdict::failed);
  EXPECT_LT(run.n_passes, 20);
}

// Such a mode comes from a correction whose diffusion problem is nearer to critical than transport.
TEST(Convergence, MixingRemovesAModeThatGrowsAHundredfoldInEachPass)
{
  Dice dice(0);
  ModelEquation equation(dice, 1., Corrections::inexact);
  Vector values = Vector::LinSpaced(model_size, 0.9, 1.);
  values[0] = -100.;
  equation.a.clear();
  equation.a.emplace_back(dice, values);
  const ModelRun run(equation, 1e-8);
  EXPECT_EQ(run.result.verdict, Verdict::converged);
  EXPECT_LE(run.error, 3e-8);
}

TEST(Convergence, RoundOffIsToldFromFailure)
{
  for (const auto &[kind, iteration] : all_iterations) {
    Dice dice(6);
    ModelEquation equation(dice, 0.5, kind);
    equation.noise = 2e-14;
    const ModelRun run(equation, 1e-15, iteration);
    EXPECT_EQ(run.result.verdict, Verdict::at_round_off);
    EXPECT_LE(run.error, 1e-12);
  }
}

TEST(Convergence, OnePassSolvesWhatNeedsNoCorrection)
{
  Dice dice(7);
  ModelEquation equation(dice, 1., Corrections::needless);
  const ModelRun run(equation, 1e-6);
  EXPECT_EQ(run.n_passes, 1);
  EXPECT_LE(run.error, 1e-14);
}

TEST(Convergence, AnInnerSolveMeasuresEachGroupInItsUnit)
{
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    Dice dice(seed);
    const Vector units = Eigen::Vector2d(1., 1e-6);
    const double gap = dice.decades(-2., 0.), accuracy = dice.decades(-8., -2.);
    ModelEquation equation(dice, gap, Corrections::inexact, units);
    const auto a = [&](const Vector &x) { return Vector(x - equation.linear_pass(x, {})); };
    InnerSolver solver(equation.layout, 200), hasty(equation.layout, 1);
    EXPECT_LE(equation.error_of(solver.solve(a, equation.b, {accuracy, units})), 3. * accuracy);
    EXPECT_TRUE(solver.has_converged());
    hasty.solve(a, equation.b, {accuracy, units});
    EXPECT_FALSE(hasty.has_converged());
  }
}
} // namespace ranksweep::internal
