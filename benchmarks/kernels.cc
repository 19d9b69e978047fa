// Times the building blocks on one thread. benchmarks/performance.py runs this with the rest.

#include <ranksweep/internal/acceleration/diffusion.h>
#include <ranksweep/internal/base/stopwatch.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/low_rank/galerkin_solver.h>
#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/passes/sweep_operator.h>
#include <ranksweep/internal/passes/transport_pass.h>

#include <deal.II/base/mpi.h>

#include <benchmark/benchmark.h>

namespace
{
using namespace ranksweep;
using namespace ranksweep::internal;

using Coefficient = std::function<double(const Position &, double)>;

double squared_radius(const Position &x)
{
  return x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
}

double smooth(const Position &x, double /*time*/)
{
  return 2. + squared_radius(x) + 0.1 * x[0] + 0.2 * x[1] + 0.3 * x[2];
}

/// That function's value at the centre of each cell.
Coefficient voxels(const int n_cells)
{
  return [=](Position x, const double time) {
    for (double &coordinate : x)
      coordinate = (2. * std::floor((coordinate + 1.) * n_cells / 2.) + 1.) / n_cells - 1.;
    return smooth(x, time);
  };
}

double pin_cell(const Position &x, double /*time*/)
{
  return std::max(std::abs(x[0]), std::abs(x[1])) < 0.5 ? 0.1 : 100.;
}

/// The paper's source on [-1, 1]^dim. Without a function, σ_s is 1.
Model box(const int dim, const int n_cells, const Discretization &discretization,
          const Coefficient &scattering)
{
  Model model;
  model.dim = dim;
  model.mesh.fill({{-1., 1.}, {n_cells}});
  model.discretization = discretization;
  model.zones[0].scattering = {"", 1., scattering};
  model.zones[0].source.function = [](const Position &x, double) {
    return std::exp(-100. * squared_radius(x));
  };
  return model;
}

/// With `keeps_psi`, it writes out every direction, as a time step does.
void transport_pass(benchmark::State &state, const Model &model, const bool keeps_psi)
{
  const DiscreteProblem problem(model, Communicator());
  Transport transport(problem.phase_space, problem.medium, 0.);
  const Sources sources = problem.sources(0.);
  const auto step = make_full_rank_pass(transport);
  Vector flux = problem.space.one();
  AngularFlux psi;
  double best = std::numeric_limits<double>::infinity();
  while (state.KeepRunning()) {
    const Stopwatch stopwatch;
    transport.set_right_hand_side(flux, &sources);
    if (keeps_psi)
      step->finish(&psi, flux, {});
    else
      step->apply({}, flux);
    best = std::min(best, stopwatch.seconds());
  }
  state.counters["ns"] = 1e9 * best / problem.grid.n_cells() / model.n_directions();
}

/// An inner step of the paper's method near rank 200, over six passes and q dense solves.
void inner_step(benchmark::State &state)
{
  constexpr int rank = 200, window = 10;
  const DiscreteProblem problem(box(2, 80, {1, 32, 16, true}, pin_cell), Communicator());
  Transport transport(problem.phase_space, problem.medium, 0.);
  const Sources sources = problem.sources(0.);
  transport.set_right_hand_side(problem.space.one(), &sources);
  SweepOperator sweeps(transport);
  const LowRankSettings settings;
  GalerkinSolver solver(sweeps, settings, {}, Communicator());

  std::vector<double> steps, references;
  Stopwatch stopwatch;
  solver.on_step = [&](double) {
    if (std::abs(solver.basis().size() - rank) <= window) {
      steps.push_back(stopwatch.seconds());
      const ConstMatrixRef basis = solver.basis().columns();
      Vector tall = Vector::Ones(basis.rows()), small(basis.cols());
      const Matrix matrix = Matrix::Random(basis.cols(), basis.cols());
      stopwatch = Stopwatch();
      for (int pair = 0; pair < 3; ++pair) {
        small.noalias() = basis.transpose() * tall;
        tall.noalias() = basis * small;
      }
      for (int candidate = 0; candidate < settings.n_candidates; ++candidate)
        solve_in_place(matrix, small);
      references.push_back(stopwatch.seconds());
    }
    stopwatch = Stopwatch();
  };
  while (state.KeepRunning()) {
    solver.clear();
    solver.solve(sequence(0, problem.phase_space.n_directions()), {}, {}, problem.space.one());
  }

  const auto median = [](std::vector<double> &values) {
    std::sort(values.begin(), values.end());
    return values.at(values.size() / 2);
  };
  state.counters["step_ms"] = 1e3 * median(steps);
  state.counters["reference_ms"] = 1e3 * median(references);
}

void diffusion_solve(benchmark::State &state, const Model &model)
{
  const DiscreteProblem problem(model, Communicator());
  const Stopwatch stopwatch;
  const auto diffusion = make_interior_penalty(problem.phase_space, problem.medium, 0.);
  state.counters["setup_ms"] = 1e3 * stopwatch.seconds();
  const Vector source = problem.sources(0.).volume;
  while (state.KeepRunning())
    benchmark::DoNotOptimize(diffusion->solve(source, 1e-10));
  state.counters["cg_iterations"] = diffusion->n_iterations();
}
} // namespace

int main(int argc, char **argv)
{
  benchmark::Initialize(&argc, argv);
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  use_serial_blas();

  const auto add = [](const std::string &name, const int n_repeats, const auto &...arguments) {
    benchmark::RegisterBenchmark(name.c_str(), arguments...)
      ->Iterations(n_repeats)
      ->Unit(benchmark::kMillisecond);
  };
  for (const int dim : {2, 3})
    for (int degree = 1; degree <= 4; ++degree) {
      const int n_cells = (dim == 2 ? 256 : 32) / degree;
      const std::string name =
        "sweep/" + std::to_string(dim) + "d/degree_" + std::to_string(degree);
      const auto model = [&](const Coefficient &sigma) {
        return box(dim, n_cells, {degree, 32, 16, true}, sigma);
      };
      add(name + "/constant", 10, transport_pass, model(nullptr), false);
      add(name + "/voxels", 10, transport_pass, model(voxels(n_cells)), false);
      add(name + "/smooth", 2, transport_pass, model(smooth), false);
      add(name + "/kept", 5, transport_pass, model(nullptr), true);
      if (dim == 2) {
        Model round = model([in_box = voxels(n_cells)](Position x, const double time) {
          x[0] -= 1.;
          return in_box(x, time);
        });
        round.geometry = Geometry::cylindrical;
        round.mesh[0].planes = {0., 2.};
        add(name + "/rings", 10, transport_pass, round, false);
      }
    }
  for (const int dim : {2, 3}) {
    // Two levels on each side of a circle or a sphere, as adaptation to an outline leaves them.
    Model model = box(dim, dim == 2 ? 128 : 16, {1, 32, 16, true}, nullptr);
    model.levels.function = [](const Position &x, double) {
      return std::abs(std::sqrt(squared_radius(x)) - 0.6) < 0.03 ? 2. : 0.;
    };
    add("sweep/" + std::to_string(dim) + "d/degree_1/refined", 5, transport_pass, model, false);
  }
  add("inner_step", 1, inner_step);
  add("diffusion/80", 5, diffusion_solve, box(2, 80, {}, pin_cell));
  add("diffusion/320", 3, diffusion_solve, box(2, 320, {}, pin_cell));
  add("diffusion/3d_32", 3, diffusion_solve, box(3, 32, {}, pin_cell));
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
