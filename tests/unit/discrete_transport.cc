// The public operators, as a researcher uses them.
#include <ranksweep/ranksweep.h>

#include <gtest/gtest.h>

#include <deal.II/dofs/dof_accessor.h>

#include <set>

namespace ranksweep::operators
{
using Field = DiscreteTransport<1>::VectorType;

template <int dim>
Coefficient<dim> function(const std::function<double(const dealii::Point<dim> &)> &values)
{
  return std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(values);
}

/// With hanging nodes, a varying medium, both kinds of sources and inflow, and a rule of its own.
template <int dim>
Problem<dim> varied_problem(const bool has_angular_source)
{
  Problem<dim> problem;
  problem.mesh.fill({{-1., 0., 2.}, {dim == 3 ? 1 : 4, 2}});
  problem.refinement.levels = function<dim>([](const auto &x) { return x.norm() < 1. ? 1. : 0.; });
  problem.discretization.degree = dim == 3 ? 1 : 2;
  problem.discretization.angular_rule = AngularRule::file;
  problem.discretization.directions = make_directions(dim, {1, 12, 6});
  problem.discretization.directions.resize(problem.discretization.directions.size() >> dim);
  problem.medium = {function<dim>([](const auto &x) { return 5. + x[0]; }), constant<dim>(0.1),
                    function<dim>([](const auto &x) { return std::exp(-x.square()); })};
  problem.boundary[0].inflow = constant<dim>(0.5);
  if (has_angular_source)
    problem.angular_source =
      problem.boundary[1].angular_inflow = [](const auto &x, const auto &omega, const double t,
                                              int) { return std::sin(x[0] + omega[0] + t); };
  return problem;
}

double distance(Field a, const Field &b)
{
  a -= b;
  return a.l2_norm() / b.l2_norm();
}

/// Source iteration with diffusion. `pass` turns φ into Σ_j w_j ψ_j.
template <int dim>
Field iterate(DiscreteTransport<dim> &transport,
              const std::function<void(TransportOperator::Output)> &pass)
{
  Field phi = transport.make_field(), source = phi;
  for (int iteration = 0; iteration < 25; ++iteration) {
    Field change = phi;
    transport.set_scalar_flux(entries_of(phi));
    pass(entries_of(phi));
    change.sadd(-1., phi);
    transport.apply_scattering(entries_of(change), entries_of(source));
    transport.solve_diffusion(entries_of(source), entries_of(change));
    phi += change;
  }
  return phi;
}

template <int dim>
void expect_same_as_solve(const bool has_angular_source, const Acceleration acceleration)
{
  const Problem<dim> problem = varied_problem<dim>(has_angular_source);
  SolverSettings tight;
  tight.tolerance = 1e-10;
  const Solution<dim> solution = solve(problem, tight);
  DiscreteTransport<dim> transport(problem, acceleration);
  const Field exact = transport.from_dof_vector(solution.scalar_flux());
  EXPECT_NEAR(exact.l2_norm(), solution.l2_norm(), 1e-12);
  Field on_dofs = transport.to_dof_vector(entries_of(exact));
  on_dofs.zero_out_ghost_values();
  EXPECT_LT(distance(on_dofs, solution.scalar_flux()), 1e-14);

  EXPECT_LT(distance(iterate(transport, [&](auto phi) { transport.sweep_all(phi); }), exact), 1e-7);
  Field phi = exact;
  transport.set_scalar_flux(entries_of(phi));
  LowRankStep(transport).solve(entries_of(phi));
  EXPECT_LT(distance(phi, exact), 1e-6);
}

TEST(DiscreteTransport, AUsersIterationGivesTheSolution)
{
  for (const bool angular : {false, true}) {
    const Acceleration kind =
      angular ? Acceleration::interior_penalty : Acceleration::fully_consistent;
    expect_same_as_solve<1>(angular, kind);
    expect_same_as_solve<2>(angular, kind);
    expect_same_as_solve<3>(angular, kind);
  }
}

TEST(DiscreteTransport, AUsersTimeStepIsBackwardEuler)
{
  Problem<2> problem = varied_problem<2>(true);
  problem.time = {0.5, 2, TimeScheme::backward_euler};
  SolverSettings tight;
  tight.tolerance = 1e-10;

  DiscreteTransport<2> transport(problem);
  std::vector<Field> psi(transport.directions().size(), transport.make_field());
  transport.set_shift(4.);
  transport.set_direction_source([&](const int j, const TransportOperator::Output q) {
    std::transform(psi[j].begin(), psi[j].end(), q.begin(), [](double v) { return 4. * v; });
  });
  Field phi;
  for (const double time : {0.25, 0.5}) {
    transport.set_time(time);
    phi = iterate(transport, [&](auto flux) { transport.sweep_all(flux); });
    for (int j = 0; j < static_cast<int>(psi.size()); ++j)
      transport.sweep(j, entries_of(psi[j]));
  }
  EXPECT_LT(distance(phi, transport.from_dof_vector(solve(problem, tight).scalar_flux())), 1e-8);
}

TEST(DiscreteTransport, AnOperatorMayOverwriteItsInput)
{
  DiscreteTransport<2> transport(varied_problem<2>(false));
  Field x = transport.make_field(), y = x, z = x;
  transport.sweep_all(entries_of(x));
  transport.apply_scattering(entries_of(x), entries_of(y));
  transport.apply_streaming(1, true, entries_of(y), entries_of(z));
  transport.apply_scattering(entries_of(x), entries_of(x));
  transport.apply_streaming(1, true, entries_of(x), entries_of(x));
  EXPECT_EQ(distance(x, z), 0.);
}

TEST(DiscreteTransport, EachCellFollowsItsUpwindNeighbours)
{
  const DiscreteTransport<2> transport(varied_problem<2>(false));
  for (int j = 0; j < static_cast<int>(transport.directions().size()); j += 4) {
    std::set<dealii::CellId> done;
    for (const auto &cell : transport.downwind_order(j)) {
      for (const unsigned int face : cell->face_indices())
        if (!cell->at_boundary(face) && cell->neighbor(face)->is_active() &&
            cell->neighbor(face)->is_locally_owned()) {
          const bool is_upwind =
            (face % 2 == 0) == (transport.directions()[j].omega[face / 2] > 0.);
          EXPECT_EQ(done.count(cell->neighbor(face)->id()) > 0, is_upwind);
        }
      done.insert(cell->id());
    }
    EXPECT_EQ(9 * done.size(), transport.n_dofs());
  }
}

TEST(DiscreteTransport, TheStepReturnsWhatItsTruncationLeaves)
{
  Problem<2> problem = varied_problem<2>(false);
  problem.discretization = {2, 24, 12};
  DiscreteTransport<2> transport(problem);
  Field phi = transport.make_field(), psi = phi, exact = phi;
  for (const double tolerance : {0.5, 1e-1, 1e-2, 1e-4, 1e-6, 1e-8}) {
    LowRankSettings settings;
    settings.residual_tolerance = settings.flux_tolerance = 1e-11;
    settings.truncation_tolerance = tolerance;
    LowRankStep step(transport, settings);
    step.solve(entries_of(phi));
    const auto [spatial, values, angular] = step.factors();
    ASSERT_EQ(values.size(), step.rank());

    double error = 0., size = 0.;
    for (int j = 0; j < static_cast<int>(transport.directions().size()); ++j) {
      transport.sweep(j, entries_of(exact));
      step.angular_flux(j, entries_of(psi));
      size = std::hypot(size, exact.l2_norm());
      exact -= psi;
      error = std::hypot(error, exact.l2_norm());
      for (std::size_t k = 0; k < values.size(); ++k)
        for (unsigned int i = 0; i < spatial[k].size(); ++i)
          psi.local_element(i) -= spatial[k][i] * values[k] * angular(j, k);
      EXPECT_LT(psi.l2_norm(), 1e-12);
    }
    EXPECT_LT(error / size, 2. * tolerance);
    EXPECT_GT(error / size, 0.1 * tolerance);
    if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << "tolerance " << tolerance << ": rank " << step.rank() << ", error "
                << error / size << std::endl;
  }
}

/// The same operator as Σ_t + Σ_d (Ω_d C_d + |Ω_d| J_d), with a skew C_d and a symmetric J_d.
class CentralForm : public DiscreteTransport<2>
{
public:
  using DiscreteTransport::DiscreteTransport;

  int n_terms() const override { return 4; }

  void apply_term(const int term, const bool transposed, const Input x,
                  const Output y) const override
  {
    std::vector<double> other(x.size());
    apply_streaming(term % 2, transposed, x, y);
    apply_streaming(term % 2, !transposed, x, other);
    for (std::size_t i = 0; i < y.size(); ++i)
      y[i] = (y[i] + (term < 2 ? -other[i] : other[i])) / 2.;
  }

  double term_factor(const int term, const bool transposed, const Direction &d) const override
  {
    return transposed ? 0. : term < 2 ? d.omega[term] : std::abs(d.omega[term - 2]);
  }
};

TEST(DiscreteTransport, AnotherSumOfTermsGivesTheSameStep)
{
  Problem<2> problem = varied_problem<2>(false);
  problem.discretization = {1, 32, 16};
  DiscreteTransport<2> upwind(problem);
  CentralForm central(problem);
  LowRankSettings settings;
  settings.residual_tolerance = settings.flux_tolerance = 1e-3;
  LowRankStep first(upwind, settings), second(central, settings);
  Field a = upwind.make_field(), b = a;
  first.solve(entries_of(a));
  second.solve(entries_of(b));
  EXPECT_LT(first.n_sampled(), 128);
  EXPECT_EQ(first.n_sampled(), second.n_sampled());
  EXPECT_LT(distance(a, b), 1e-10);
}

TEST(DiscreteTransport, MistakesAreNamed)
{
  const auto entry_of = [](const std::function<void(Problem<1> &)> &spoil) {
    Problem<1> problem;
    spoil(problem);
    try {
      DiscreteTransport<1>(problem).set_time(1.);
    } catch (const InputError &error) {
      return error.entry();
    }
    return std::string("none");
  };
  const auto made_of = [](const CrossSections &material) {
    return [=](auto &p) { p.medium.cross_sections = std::make_shared<CrossSections>(material); };
  };
  EXPECT_EQ(entry_of([](auto &p) { p.boundary[1].reflecting = true; }), "Boundary/X upper");
  EXPECT_EQ(entry_of([](auto &p) { p.beams.push_back({"sun"}); }), "Boundary/Beam");
  EXPECT_EQ(entry_of([](auto &p) { p.medium.phase_function = rayleigh(); }),
            "Discretization/Scattering order");
  EXPECT_EQ(entry_of(made_of({"two", {1., 1.}})), "Medium/Material");
  EXPECT_EQ(entry_of(made_of({"fuel", {1.}, {}, {{{0.1}, {1.}}}})), "Medium/Material");
  EXPECT_EQ(entry_of([](auto &) {}), "Time/End time");

  DiscreteTransport<1> transport{Problem<1>()};
  Field field = transport.make_field();
  std::vector<double> wrong(transport.n_dofs() + 1);
  EXPECT_THROW(transport.sweep(0, wrong), std::invalid_argument);
  EXPECT_THROW(transport.sweep(8, entries_of(field)), std::out_of_range);
  EXPECT_THROW(transport.set_shift(-1.), std::invalid_argument);
}
} // namespace ranksweep::operators
