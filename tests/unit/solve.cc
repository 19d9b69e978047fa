#include <ranksweep/ranksweep.h>

#include "instruction_sets.h"

#include <gtest/gtest.h>

namespace ranksweep
{
namespace
{
using dealii::Point;

template <int dim, typename Callable>
Coefficient<dim> function(const Callable &callable)
{
  return std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(callable);
}

/// With one direction an octant, ψ can be found by hand for u = Π cos(k_d x_d) between mirrors. A
/// source u gives φ = m/(1 - σ_s m) u, where m is the mean over the signs of σ_t/(σ_t² + (Ω·k)²).
template <int dim>
double manufactured_error(const int degree, const int n_cells, const bool is_graded)
{
  constexpr double scattering = 1.5, total = 2.5;
  Problem<dim> problem;
  problem.discretization = {degree, 4, 2, true};
  problem.mesh.fill(is_graded ? Axis{{0., 0.35, 1.}, {n_cells / 2, n_cells / 2}}
                              : Axis{{0., 1.}, {n_cells}});
  for (Face<dim> &face : problem.boundary)
    face.reflecting = true;

  double mean = 0.;
  for (const Direction &direction : make_directions(dim, problem.discretization)) {
    const double wave =
      M_PI * std::accumulate(direction.omega.begin(), direction.omega.begin() + dim, 0.);
    mean += direction.weight * total / (total * total + wave * wave);
  }
  const auto mode = [](const Point<dim> &p) {
    double product = 1.;
    for (int d = 0; d < dim; ++d)
      product *= std::cos(M_PI * p[d]);
    return product;
  };
  problem.medium = {constant<dim>(scattering), constant<dim>(total - scattering),
                    function<dim>([&](const Point<dim> &p) { return 1. + mode(p); })};

  SolverSettings settings;
  settings.tolerance = 1e-11;
  const Solution<dim> solution = solve(problem, settings);
  EXPECT_TRUE(solution.converged());
  return solution.l2_error(*function<dim>([&](const Point<dim> &p) {
    return 1. / (total - scattering) + mean / (1. - scattering * mean) * mode(p);
  }));
}

template <int dim>
void expect_full_order(const int max_degree, const int n_cells)
{
  for (int degree = 1; degree <= max_degree; ++degree)
    for (const bool is_graded : {false, true})
      EXPECT_NEAR(std::log2(manufactured_error<dim>(degree, n_cells, is_graded) /
                            manufactured_error<dim>(degree, 2 * n_cells, is_graded)),
                  degree + 1, 0.2)
        << dim << "D, degree " << degree << (is_graded ? ", graded" : "");
}

/// G = t, so that backward Euler's error in a closed box is known.
struct Ramp : dealii::Function<1> {
  double value(const Point<1> & /*p*/, unsigned int /*component*/) const override
  {
    return get_time();
  }
};
} // namespace

TEST(Solve, ConvergesAtOrderDegreePlusOne)
{
  expect_full_order<1>(4, 8);
  expect_full_order<2>(4, 6);
  expect_full_order<3>(3, 4);
}

TEST(Solve, AThickCoarseSlabGivesTheDiffusionSolution)
{
  // The cells are 2000 mean free paths thick, and -φ''/(3σ) = G gives a parabola.
  Problem<1> problem;
  problem.mesh[0].cells = {10};
  problem.discretization.degree = 2;
  problem.medium = {constant<1>(1e4), nullptr, constant<1>(1e-4)};
  const Solution<1> solution = solve(problem);
  EXPECT_LT(solution.n_iterations(), 10);
  EXPECT_LT(
    solution.l2_error(*function<1>([](const Point<1> &p) { return 1.5 * (1. - p[0] * p[0]); })),
    1e-3);
}

TEST(Solve, SourcesFollowTheTime)
{
  Problem<1> problem;
  problem.boundary[0].reflecting = problem.boundary[1].reflecting = true;
  problem.medium.source = std::make_shared<Ramp>();
  problem.initial_flux = constant<1>(3.);
  problem.time = {1., 10, TimeScheme::backward_euler, 2.};
  EXPECT_NEAR(solve(problem).value(Point<1>(0.3)), 3. + 2. * 0.55, 1e-5);
}

TEST(Solve, TheObserverHearsOfEachIterationAndWarning)
{
  struct : Observer {
    void on_iteration(const IterationReport &report) override
    {
      EXPECT_EQ(report.iteration, ++n_iterations);
    }
    void on_warning(const std::string &text) override { warning = text; }
    int n_iterations = 0;
    std::string warning;
  } observer;
  Problem<2> problem;
  problem.medium.source = constant<2>(1.);
  problem.regions.push_back({"nowhere", constant<2>(0.), {}});
  const Solution<2> solution = solve(problem, {}, {&observer, {}, MPI_COMM_SELF});
  EXPECT_EQ(observer.n_iterations, solution.n_iterations());
  EXPECT_NE(observer.warning.find("nowhere"), std::string::npos);
  EXPECT_EQ(solution.n_cells(), 32 * 32);
  EXPECT_EQ(solution.n_dofs(), 4 * 32 * 32);
  EXPECT_LT(solution.imbalance(), 1e-5);
  EXPECT_THROW(solution.value({2., 0.}), InputError);
}

TEST(Solve, BadProblemsNameTheirEntry)
{
  const auto entry_of = [](const std::function<void(Problem<2> &)> &spoil) {
    Problem<2> problem;
    spoil(problem);
    try {
      solve(problem);
    } catch (const InputError &error) {
      return error.entry();
    }
    return std::string("none");
  };
  EXPECT_EQ(entry_of([](Problem<2> &p) { p.mesh[1].planes = {1., 0.}; }), "Mesh/Y planes");
  EXPECT_EQ(entry_of([](Problem<2> &p) { p.mesh[0].cells = {2000000000}; }), "Mesh/X cells");
  EXPECT_EQ(entry_of([](Problem<2> &p) { p.medium.absorption = constant<2>(-1.); }),
            "Medium/Absorption");
  EXPECT_EQ(entry_of([](Problem<2> &p) { p.medium.source = constant<2>(1e-200); }),
            "Medium/Source");
  EXPECT_EQ(entry_of([](Problem<2> &p) {
              p.boundary[3] = {true, constant<2>(1.)};
            }),
            "Boundary/Y upper");
}

// Five levels fill the last pack of no instruction set, and ten steps are factorised in two parts.
TEST(Solve, ACylinderIsTheSameWithEveryInstructionSet)
{
  for (int degree = 1; degree <= 4; ++degree) {
    Problem<2> problem;
    problem.geometry = Geometry::cylindrical;
    problem.discretization = {degree, 40, 10};
    problem.mesh.fill({{0., 1.}, {4}});
    problem.medium.scattering =
      function<2>([](const Point<2> &x) { return x[1] < 0.5 ? 2. : x[0]; });
    problem.medium.source = function<2>([](const Point<2> &x) { return x[0] + x[1]; });
    problem.boundary[1].albedo = 0.5;
    SolverSettings settings;
    settings.tolerance = 1e-9;
    const double flux = solve(problem, settings).value({0.1, 0.3});
    internal::for_each_instruction_set([&] {
      EXPECT_NEAR(solve(problem, settings).value({0.1, 0.3}), flux, 1e-8 * flux);
    });
  }
}
} // namespace ranksweep
