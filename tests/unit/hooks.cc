// What a program may put in the place of parts of solve(), and what it may see of it.
#include <ranksweep/ranksweep.h>

#include <gtest/gtest.h>

#include <deal.II/lac/lapack_full_matrix.h>

namespace ranksweep::hooks
{
/// It has no symmetry, so no two directions tie.
Problem<2> lopsided_problem(const double scattering)
{
  Problem<2> problem;
  problem.mesh = {Axis{{-1., 1.}, {10}}, Axis{{-1., 0.7}, {9}}};
  problem.discretization = {1, 24, 8};
  problem.medium.scattering = constant<2>(scattering);
  problem.medium.source =
    std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>([](const dealii::Point<2> &x) {
      return std::exp(-20. * x.distance_square({0.3, -0.1}));
    });
  return problem;
}

/// The interpolation points of the right singular vectors: the pivots of their elimination.
std::vector<int> deim_points(const dealii::FullMatrix<double> &coefficients)
{
  dealii::LAPACKFullMatrix<double> decomposition(coefficients.m(), coefficients.n());
  decomposition = coefficients;
  decomposition.compute_svd();
  dealii::LAPACKFullMatrix<double> vt = decomposition.get_svd_vt();

  std::vector<int> points;
  for (unsigned int k = 0; k < coefficients.m(); ++k) {
    unsigned int pivot = 0;
    for (unsigned int j = 0; j < vt.n(); ++j)
      pivot = std::abs(vt(k, j)) > std::abs(vt(k, pivot)) ? j : pivot;
    points.push_back(static_cast<int>(pivot));
    for (unsigned int later = k + 1; later < coefficients.m(); ++later) {
      const double factor = vt(later, pivot) / vt(k, pivot);
      for (unsigned int j = 0; j < vt.n(); ++j)
        vt(later, j) -= factor * vt(k, j);
    }
  }
  return points;
}

std::vector<int> deim_rule(const SamplingState &state)
{
  std::vector<int> candidates, others = state.unsampled;
  for (const int point : deim_points(state.coefficients()))
    if (const auto place = std::find(others.begin(), others.end(), point); place != others.end()) {
      candidates.push_back(point);
      others.erase(place);
    }
  for (const int j : state.draw(others, state.n_candidates - static_cast<int>(candidates.size())))
    candidates.push_back(j);
  return candidates;
}

/// The directions that one step sweeps, in their order.
std::vector<int> samples_of(const Sampling sampling, const SamplingRule &rule)
{
  struct Recorder : DiscreteTransport<2> {
    using DiscreteTransport::DiscreteTransport;
    void sweep_many(const std::vector<int> &which, const Output psi) override
    {
      swept.insert(swept.end(), which.begin(), which.end());
      DiscreteTransport::sweep_many(which, psi);
    }
    std::vector<int> swept;
  } transport(lopsided_problem(3.));
  LowRankSettings settings;
  settings.sampling = sampling;
  settings.residual_tolerance = settings.flux_tolerance = 1e-3;
  auto phi = transport.make_field();
  LowRankStep(transport, settings, rule).solve(entries_of(phi));
  return transport.swept;
}

TEST(Hooks, AUsersDeimPicksTheBuiltInDirections)
{
  const std::vector<int> built_in = samples_of(Sampling::deim, {});
  EXPECT_GT(built_in.size(), 20);
  EXPECT_NE(built_in, samples_of(Sampling::random_greedy, {}));
  EXPECT_EQ(built_in, samples_of(Sampling::random_greedy, deim_rule));
}

TEST(Hooks, ARuleThatSeesTheResidualsIsGreedy)
{
  const auto worst = [](const SamplingState &state) {
    const std::vector<double> norms = state.residuals(state.unsampled);
    return std::vector{
      state.unsampled[std::max_element(norms.begin(), norms.end()) - norms.begin()]};
  };
  EXPECT_EQ(samples_of(Sampling::greedy, {}), samples_of(Sampling::random_greedy, worst));
}

TEST(Hooks, TheFactorsOfEveryMethodAreTheDecompositionOfItsFlux)
{
  SolveOptions options;
  options.keep_angular_flux = true;
  const Problem<2> problem = lopsided_problem(10.);
  const DiscreteTransport<2> space(problem);
  const std::vector<double> exact =
    solve(problem, {Method::full_rank}, options).factors().singular_values;
  for (const Method method :
       {Method::full_rank, Method::low_rank, Method::sketched_low_rank, Method::local_low_rank}) {
    const Solution<2> solution = solve(problem, {method}, options);
    const auto [spatial, values, angular] = solution.factors();
    EXPECT_TRUE(spatial[2].has_ghost_elements());
    for (const int k : {0, 5}) {
      EXPECT_NEAR(values[k], exact[k], 1e-5 * exact[0]);
      EXPECT_NEAR(space.from_dof_vector(spatial[k]) * space.from_dof_vector(spatial[5]), k == 5,
                  1e-12);
    }
    auto psi = space.from_dof_vector(solution.angular_flux(7));
    for (std::size_t k = 0; k < values.size(); ++k)
      psi.add(-values[k] * angular(7, k), space.from_dof_vector(spatial[k]));
    EXPECT_LT(psi.l2_norm(), 1e-12);
  }
  EXPECT_THROW(solve(problem).factors(), std::logic_error);
  EXPECT_TRUE(solve(Problem<1>(), {Method::low_rank}, options).factors().spatial.empty());
}

TEST(Hooks, ATruncationRuleSetsTheRankAndKeepsTheParticles)
{
  Problem<2> problem = lopsided_problem(10.);
  problem.time = {0.3, 3};
  SolveOptions options;
  options.keep_angular_flux = true;
  for (const Method method : {Method::low_rank, Method::sketched_low_rank}) {
    options.truncation_rule = [](const std::vector<double> &) { return 4; };
    const Solution<2> solution = solve(problem, {method}, options);
    EXPECT_EQ(solution.rank(), 4);
    EXPECT_EQ(solution.factors().singular_values.size(), 4);
    EXPECT_LT(solution.imbalance(), 3e-5);
    options.truncation_rule = [](const std::vector<double> &) { return -1; };
    EXPECT_THROW(solve(problem, {method}, options), std::invalid_argument);
  }
}

/// A multiple of the built-in correction.
Preconditioner damped(const double factor)
{
  return [factor](const CorrectionState &state, const dealii::ArrayView<double> correction) {
    EXPECT_EQ(state.dof_handler<2>().n_locally_owned_dofs(), correction.size());
    state.diffusion(state.source, correction);
    for (double &value : correction)
      value *= factor;
  };
}

TEST(Hooks, APoorPreconditionerCostsPassesAndNoAccuracy)
{
  for (const Method method : {Method::automatic, Method::low_rank})
    for (const double end_time : {0., 1000.}) {
      Problem<2> problem = lopsided_problem(30.);
      problem.boundary[1].reflecting = true;
      problem.time = {end_time, 2};
      SolverSettings settings{method}, tight;
      settings.coarse_directions = Shortcut::off;
      tight.tolerance = 1e-9;
      const double exact = solve(problem, tight).l2_norm();
      std::vector<long> passes;
      for (const double factor : {1., 0.1, 0.}) {
        SolveOptions options;
        options.preconditioner = damped(factor);
        const Solution<2> solution = solve(problem, settings, options);
        EXPECT_TRUE(solution.converged());
        EXPECT_NEAR(solution.l2_norm() / exact, 1., 3e-6);
        passes.push_back(solution.n_iterations());
      }
      EXPECT_EQ(passes[0], solve(problem, settings).n_iterations());
      EXPECT_LT(passes[0], passes[1]);
      EXPECT_LT(passes[1], passes[2]);
    }
}

TEST(Hooks, APreconditionerThatMissesSlowModesDoesNotConvergeFalsely)
{
  // It corrects only the means of the cells, but in a thick one the slopes are slow too.
  SolveOptions options;
  options.preconditioner = [](const CorrectionState &state, const auto correction) {
    state.diffusion(state.source, correction);
    for (std::size_t i = 0; i < correction.size(); ++i)
      correction[i] *= i % 4 == 0 ? 1. : 0.;
  };
  Problem<2> problem = lopsided_problem(5.);
  problem.mesh.fill({{-1., 1.}, {10}});
  problem.medium.source = constant<2>(1.);
  problem.medium.scattering = std::make_shared<dealii::ScalarFunctionFromFunctionObject<2>>(
    [](const dealii::Point<2> &x) { return x[0] > 0.4 && x[1] > 0.2 ? 1e4 : 5.; });
  const DiscreteTransport<2> space(problem);
  const auto exact = space.from_dof_vector(solve(problem).scalar_flux());
  SolverSettings settings;
  settings.tolerance = 1e-3;
  for (const Iteration iteration : {Iteration::gmres, Iteration::source_iteration}) {
    settings.iteration = iteration;
    const Solution<2> solution = solve(problem, settings, options);
    auto error = space.from_dof_vector(solution.scalar_flux());
    error -= exact;
    EXPECT_EQ(solution.converged(), iteration == Iteration::gmres);
    EXPECT_TRUE(!solution.converged() || error.l2_norm() < 3e-3 * exact.l2_norm());
  }
}

TEST(Hooks, TheSolutionsOfTheStepsAreThoseOfShorterRuns)
{
  struct : Observer {
    void on_step(const StepReport &report) override
    {
      EXPECT_EQ(report.step, solutions.size() + 1);
      EXPECT_DOUBLE_EQ(report.time, 0.25 * report.step);
      EXPECT_THROW(report.solution<3>(), std::bad_cast);
      solutions.push_back(report.solution<2>());
    }
    std::vector<Solution<2>> solutions;
  } observer;
  SolveOptions plain, watched;
  plain.keep_angular_flux = watched.keep_angular_flux = true;
  watched.observer = &observer;

  Problem<2> problem = lopsided_problem(3.);
  for (const Method method : {Method::full_rank, Method::low_rank, Method::local_low_rank}) {
    observer.solutions.clear();
    problem.time = {1., 4};
    EXPECT_EQ(solve(problem, {method}, watched).l2_norm(), solve(problem, {method}).l2_norm());
    ASSERT_EQ(observer.solutions.size(), 4);
    problem.time = {0.5, 2};
    const Solution<2> shorter = solve(problem, {method}, plain);
    EXPECT_EQ(observer.solutions[1].value({0.1, 0.2}), shorter.value({0.1, 0.2}));
    EXPECT_EQ(observer.solutions[1].angular_flux(3).l2_norm(), shorter.angular_flux(3).l2_norm());
  }
}

TEST(Hooks, OneThatWouldNotBeUsedIsAnError)
{
  const auto entry_of = [](const Problem<2> &problem, const SolverSettings &settings,
                           const SolveOptions &options) {
    try {
      solve(problem, settings, options);
    } catch (const InputError &error) {
      return error.entry();
    }
    return std::string("none");
  };
  Problem<2> problem = lopsided_problem(1.);
  SolveOptions sampling, truncating, preconditioned;
  sampling.sampling_rule = deim_rule;
  truncating.truncation_rule = [](const std::vector<double> &) { return 1; };
  preconditioned.preconditioner = damped(1.);
  for (const Method method : {Method::automatic, Method::full_rank, Method::local_low_rank}) {
    EXPECT_EQ(entry_of(problem, {method}, sampling), "SolveOptions::sampling_rule");
    EXPECT_EQ(entry_of(problem, {method}, truncating), "SolveOptions::truncation_rule");
  }
  EXPECT_EQ(entry_of(problem, {Method::sketched_low_rank}, sampling),
            "SolveOptions::sampling_rule");
  EXPECT_EQ(entry_of(problem, {{}, {}, Acceleration::none}, preconditioned),
            "SolveOptions::preconditioner");
  problem.medium.cross_sections =
    std::make_shared<CrossSections>(CrossSections{"water", {2., 2.}, {{{1., 0.5}, {0.5, 1.}}}});
  EXPECT_EQ(entry_of(problem, {}, preconditioned), "SolveOptions::preconditioner");
}
} // namespace ranksweep::hooks
