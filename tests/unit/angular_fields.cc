// Sources, inflows and initial values that depend on the direction.
#include <ranksweep/ranksweep.h>

#include <gtest/gtest.h>

#include <deal.II/dofs/dof_accessor.h>

namespace ranksweep::angular_fields
{
using dealii::Point;
using Omega = std::array<double, 3>;

/// ψ_g = (g + 1) (t + age) (a(Ω) + b(Ω) Σ_d (d + 1) x_d), which the elements and the steps hold
/// exactly. It gains and loses no particles in all, as b is even, a is odd and the box is centred.
template <int dim>
struct Manufactured {
  double age;

  static double a(const Omega &omega) { return std::sin(3. * omega[0] + (dim > 1) * omega[1]); }
  static double b(const Omega &omega) { return std::exp(omega[0] * omega[0]); }

  static double ramp(const Point<dim> &x)
  {
    double sum = 0.;
    for (int d = 0; d < dim; ++d)
      sum += (d + 1) * x[d];
    return sum;
  }

  double operator()(const Point<dim> &x, const Omega &omega, const double t, const int g) const
  {
    return (g + 1) * (t + age) * (a(omega) + b(omega) * ramp(x));
  }

  /// `scattering` is as [from][to].
  Problem<dim> problem(const std::vector<Spectrum> &scattering, const TimeStepping &time) const
  {
    constexpr double total = 6.;
    Problem<dim> result;
    result.mesh.fill({{-1., 1.}, {dim == 3 ? 2 : 6}});
    result.refinement.levels = std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
      [](const Point<dim> &x) { return ramp(x) > 0.9 * dim * dim - 0.5 ? 1. : 0.; });
    result.discretization = {1, 12, 6};
    result.time = time;
    result.medium.cross_sections = std::make_shared<CrossSections>(
      CrossSections{"any", Spectrum(scattering.size(), total), {scattering}});

    double mean_of_b = 0.;
    for (const Direction &direction : make_directions(dim, result.discretization))
      mean_of_b += direction.weight * b(direction.omega);
    const bool is_steady = time.end_time == 0.;
    result.angular_source = [=, psi = *this](const Point<dim> &x, const Omega &omega,
                                             const double t, const int g) {
      Point<dim> along;
      std::copy_n(omega.begin(), dim, &along[0]);
      double source = psi(x + along, omega, t, g) + (total - 1.) * psi(x, omega, t, g);
      if (!is_steady)
        source += psi(x, omega, t + 1., g) - psi(x, omega, t, g);
      for (int from = 0; from < static_cast<int>(scattering.size()); ++from)
        source -= scattering[from][g] * (from + 1) * (t + psi.age) * mean_of_b * ramp(x);
      return source;
    };
    for (Face<dim> &face : result.boundary)
      face.angular_inflow = *this;
    if (!is_steady)
      result.initial_angular_flux = *this;
    return result;
  }

  /// In the mean of any cell, direction and group.
  double largest_error(const Solution<dim> &solution, const double time) const
  {
    double error = 0.;
    for (unsigned int g = 0; g < solution.n_groups(); ++g)
      for (unsigned int j = 0; j < solution.directions().size(); j += 5) {
        const auto psi = solution.angular_flux(j, g);
        for (const auto &cell : solution.dof_handler().active_cell_iterators())
          if (cell->is_locally_owned())
            error = std::max(
              error, std::abs(psi[cell->dof_index(0)] -
                              (*this)(cell->center(), solution.directions()[j].omega, time, g)));
      }
    return dealii::Utilities::MPI::max(error, MPI_COMM_WORLD);
  }
};

const std::vector<Method> all_methods = {Method::automatic, Method::full_rank, Method::low_rank,
                                         Method::sketched_low_rank, Method::local_low_rank};

template <int dim>
void expect_exact(const std::vector<Spectrum> &scattering, const TimeStepping &time)
{
  const Manufactured<dim> psi{0.5};
  for (const Method method : all_methods) {
    SCOPED_TRACE(testing::Message() << dim << "D, method " << static_cast<int>(method) << ", "
                                    << scattering.size() << " groups, to t = " << time.end_time);
    SolverSettings settings;
    settings.method = method;
    settings.tolerance = 1e-8;
    SolveOptions options;
    options.keep_angular_flux = true;
    const Solution<dim> solution = solve(psi.problem(scattering, time), settings, options);
    EXPECT_TRUE(solution.converged());
    EXPECT_LT(solution.imbalance(), 1e-6);
    EXPECT_LT(psi.largest_error(solution, time.end_time), 3e-6);
  }
}

TEST(AngularFields, EveryMethodFindsASignedManufacturedFlux)
{
  for (const TimeStepping &time : {TimeStepping(), TimeStepping{1., 3}}) {
    expect_exact<1>({{5.}}, time);
    expect_exact<2>({{5.}}, time);
    expect_exact<3>({{5.}}, time);
    expect_exact<2>({{3., 2.}, {0., 5.}}, time);
    expect_exact<1>({{3., 2.}, {1., 4.}}, time);
  }
}

TEST(AngularFields, AStepThatIsMadeAgainTakesItsSourceOnce)
{
  for (const TimeScheme scheme : {TimeScheme::backward_euler, TimeScheme::bdf2})
    expect_exact<1>({{5.}}, {1., 2, scheme, 1., StepControl::adaptive, 1e-2});
}

TEST(AngularFields, AFluxWhoseMeanPassesThroughZeroKeepsItsParticles)
{
  // ψ = μ + t - 0.4999999, so in the second step its leading factor has next to no mean.
  const auto psi = [](const Point<1> &, const Omega &omega, const double t, int) {
    return omega[0] + t - 0.4999999;
  };
  Problem<1> problem;
  problem.medium.scattering = constant<1>(2.);
  problem.time = {1., 4};
  problem.initial_angular_flux = psi;
  problem.boundary[0].angular_inflow = problem.boundary[1].angular_inflow = psi;
  problem.angular_source = [](auto &, const Omega &omega, double, int) {
    return 1. + 2. * omega[0];
  };
  for (const Method method : all_methods)
    EXPECT_NEAR(solve(problem, {method}).value(Point<1>(0.3)), 0.5, 3e-6);
}

TEST(AngularFields, AdaptiveStepsDoNotLeapOverAPulse)
{
  Problem<1> problem;
  problem.boundary[0].reflecting = problem.boundary[1].reflecting = true;
  problem.time = {1., 10, TimeScheme::bdf2, 1., StepControl::adaptive};
  problem.angular_source = [](auto &, auto &, const double t, int) { return t > 0.4 && t < 0.6; };
  EXPECT_NEAR(solve(problem).value(Point<1>(0.)), 0.2, 1e-3);
}

TEST(AngularFields, AnInitialCurrentWithoutParticlesStreams)
{
  // With μ = ±1/√3 between mirrors, ψ = μ sin πx at first gives φ = -sin(πt/√3) cos(πx) / √3.
  Problem<1> problem;
  problem.discretization = {3, 4, 2};
  problem.mesh[0].cells = {16};
  problem.medium.scattering = nullptr;
  problem.boundary[0].reflecting = problem.boundary[1].reflecting = true;
  problem.time = {0.5, 100};
  problem.initial_angular_flux = [](const Point<1> &x, const Omega &omega, double, int) {
    return omega[0] * std::sin(M_PI * x[0]);
  };
  for (const Method method : all_methods) {
    const Solution<1> solution = solve(problem, {method});
    EXPECT_TRUE(solution.converged());
    EXPECT_NEAR(solution.value(Point<1>(0.)), -std::sin(0.5 * M_PI / std::sqrt(3.)) / std::sqrt(3.),
                1e-4);
  }
}

/// In a closed absorber, φ is the mean of the source over the whole sphere, over σ_a.
template <int dim>
double closed_box_flux()
{
  Problem<dim> problem;
  problem.mesh.fill({{0., 1.}, {3}});
  problem.medium.absorption = constant<dim>(2.);
  for (Face<dim> &face : problem.boundary)
    face.reflecting = true;
  problem.angular_source = [](const Point<dim> &, const Omega &omega, double, int) {
    return omega[2] + omega[1] * omega[1];
  };
  return solve(problem).integral();
}

TEST(AngularFields, DirectionsThatTheMeshCannotTellApartAreAveraged)
{
  EXPECT_NEAR(closed_box_flux<1>(), 1. / 6., 1e-6);
  EXPECT_NEAR(closed_box_flux<2>(), 1. / 6., 1e-6);
}

TEST(AngularFields, AnIsotropicOneIsTheOrdinaryOne)
{
  Problem<2> plain;
  plain.mesh.fill({{-1., 1.}, {8}});
  plain.medium.phase_function = henyey_greenstein(0.5);
  plain.boundary[2].reflecting = true;
  plain.beams.push_back({"sun", 1, {-1., 0.3, 0.}});
  Problem<2> angular = plain;
  plain.medium.source = constant<2>(2.);
  plain.boundary[0].inflow = constant<2>(3.);
  angular.angular_source = [](auto...) { return 2.; };
  angular.boundary[0].angular_inflow = [](auto...) { return 3.; };
  const Solution<2> solution = solve(angular);
  EXPECT_NEAR(solution.value({0.3, 0.1}) / solve(plain).value({0.3, 0.1}), 1., 1e-5);
  EXPECT_LT(solution.imbalance(), 3e-5);
}

TEST(AngularFields, WhatCannotBeSolvedIsRefusedByName)
{
  const auto entry_of = [](const std::function<void(Problem<1> &)> &spoil) {
    Problem<1> problem;
    problem.angular_source = [](auto...) { return 1.; };
    spoil(problem);
    try {
      solve(problem);
    } catch (const InputError &error) {
      return error.entry();
    }
    return std::string("none");
  };
  const std::string source = "Problem::angular_source";
  EXPECT_EQ(entry_of([](auto &p) { p.kind = ProblemKind::eigenvalue; }), source);
  EXPECT_EQ(entry_of([](auto &p) { p.kind = ProblemKind::thermal; }), source);
  EXPECT_EQ(entry_of([](auto &p) { p.discretization.angular_rule = AngularRule::adaptive; }),
            source);
  EXPECT_EQ(entry_of([](auto &p) { p.angular_source = [](auto...) { return NAN; }; }), source);
  EXPECT_EQ(entry_of([](auto &p) { p.initial_angular_flux = p.angular_source; }),
            "Problem::initial_angular_flux");
  EXPECT_EQ(entry_of([](auto &p) {
              p.boundary[0].reflecting = true;
              p.boundary[0].angular_inflow = p.angular_source;
            }),
            "Boundary/X lower");
  EXPECT_EQ(entry_of([](auto &p) { p.boundary[0].reflecting = p.boundary[1].reflecting = true; }),
            "Boundary/X upper");
}
} // namespace ranksweep::angular_fields
