// Step 10: a manufactured solution in time, with a truncation rule of your own.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/convergence_table.h>
#include <deal.II/base/mpi.h>

#include <iostream>

using dealii::Point;
using Omega = std::array<double, 3>;

constexpr double sigma_s = 1., sigma_t = 1.5;

// ψ = sin θ + Ω_x cos θ + Ω_x Ω_y sin 2θ, with the phase θ = k·x - νt. Its mean is φ = sin θ.
struct Wave {
  static constexpr double k_x = 2., k_y = 1.;
  double frequency;

  double phase(const Point<2> &x, const double t) const
  {
    return k_x * x[0] + k_y * x[1] - frequency * t;
  }

  double psi(const Point<2> &x, const Omega &omega, const double t) const
  {
    const double theta = phase(x, t);
    return std::sin(theta) + omega[0] * (std::cos(theta) + omega[1] * std::sin(2. * theta));
  }

  // G = ∂ψ/∂t + Ω·∇ψ + σ_t ψ - σ_s φ.
  double source(const Point<2> &x, const Omega &omega, const double t) const
  {
    const double theta = phase(x, t),
                 slope = std::cos(theta) +
                         omega[0] * (2. * omega[1] * std::cos(2. * theta) - std::sin(theta));
    return (k_x * omega[0] + k_y * omega[1] - frequency) * slope + sigma_t * psi(x, omega, t) -
           sigma_s * std::sin(theta);
  }
};

ranksweep::Problem<2> make_problem(const Wave wave, const int degree, const int n_cells,
                                   const int n_steps)
{
  ranksweep::Problem<2> problem;
  problem.mesh.fill({{0., 1.}, {n_cells}});
  problem.discretization.degree = degree;
  problem.time = {1., n_steps};
  problem.medium.scattering = ranksweep::constant<2>(sigma_s);
  problem.medium.absorption = ranksweep::constant<2>(sigma_t - sigma_s);

  const auto psi = [wave](auto &x, auto &omega, double t, int) { return wave.psi(x, omega, t); };
  problem.initial_angular_flux = psi;
  for (ranksweep::Face<2> &face : problem.boundary)
    face.angular_inflow = psi;
  problem.angular_source = [wave](auto &x, auto &omega, double t, int) {
    return wave.source(x, omega, t);
  };
  return problem;
}

// Drops singular values for as long as the root of the sum of their squares stays within a bound.
ranksweep::TruncationRule drop_up_to(const double bound)
{
  return [bound](const std::vector<double> &values) {
    int rank = static_cast<int>(values.size());
    double dropped = 0.;
    while (rank > 0 && (dropped = std::hypot(dropped, values[rank - 1])) <= bound)
      --rank;
    return rank;
  };
}

// Looks at the solution after each step.
struct ErrorWatcher : ranksweep::Observer {
  explicit ErrorWatcher(const Wave wave) : wave(wave) {}

  void on_step(const ranksweep::StepReport &report) override
  {
    const ranksweep::Solution<2> solution = report.solution<2>();
    const dealii::ScalarFunctionFromFunctionObject<2> exact(
      [&](const Point<2> &x) { return std::sin(wave.phase(x, report.time)); });
    largest_error = std::max(largest_error, solution.l2_error(exact));
    largest_rank = std::max(largest_rank, solution.rank());
  }

  const Wave wave;
  double largest_error = 0.;
  int largest_rank = 0;
};

void run(const Wave wave, const int degree, const int n_cells, const int n_steps,
         dealii::ConvergenceTable &table)
{
  const ranksweep::Problem<2> problem = make_problem(wave, degree, n_cells, n_steps);
  ranksweep::SolverSettings settings;
  settings.method = ranksweep::Method::low_rank;
  settings.tolerance = 1e-8;

  // All truncations together may add about a tenth of the error of the discretisation.
  const double h = 1. / n_cells, dt = 1. / n_steps;
  const double error = std::pow(h / 2., degree + 1) + std::pow(wave.frequency * dt / 2., 2);
  const auto n_directions = ranksweep::make_directions(2, problem.discretization).size();
  ErrorWatcher watcher(wave);
  ranksweep::SolveOptions options;
  options.observer = &watcher;
  options.truncation_rule = drop_up_to(0.1 * error * dt * std::sqrt(n_directions));
  if (!ranksweep::solve(problem, settings, options).converged())
    throw std::runtime_error("A time step has not converged.");

  table.add_value("degree", degree);
  table.add_value("cells", n_cells);
  table.add_value("steps", n_steps);
  table.add_value("rank", watcher.largest_rank);
  table.add_value("error", watcher.largest_error);
}

void print(dealii::ConvergenceTable &table)
{
  table.set_scientific("error", true);
  table.set_precision("error", 2);
  table.evaluate_convergence_rates("error", dealii::ConvergenceTable::reduction_rate_log2);
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    table.write_text(std::cout);
}

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  // In space, with a wave so slow that the steps add no error.
  for (const int degree : {1, 2, 3}) {
    dealii::ConvergenceTable table;
    for (const int n_cells : {4, 8, 16})
      run({1e-4}, degree, n_cells, 4, table);
    print(table);
  }

  // In time, with cells that add none.
  dealii::ConvergenceTable table;
  for (const int n_steps : {16, 32, 64, 128})
    run({2.}, 3, 4, n_steps, table);
  print(table);
}
