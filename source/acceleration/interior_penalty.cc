#include <ranksweep/internal/acceleration/diffusion.h>

#include <ranksweep/internal/acceleration/penalty_matrix.h>
#include <ranksweep/internal/acceleration/vertex_correction.h>

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/solver_cg.h>
#include <ranksweep/internal/base/long_vectors.h>

namespace ranksweep::internal
{
namespace
{
using DistributedVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// A function on raw arrays, in the form that deal.II's solvers take.
struct Operator {
  void vmult(DistributedVector &y, const DistributedVector &x) const
  {
    apply(x.begin(), y.begin());
  }

  std::function<void(const double *, double *)> apply;
};

/// On cubes, the eigenvalues of a cycle times the matrix lie between these, but for a few.
constexpr double least_eigenvalue = 0.6, largest_eigenvalue = 1.;

/// Gauss-Seidel smooths cells up to the first ratio of their sides as well as cubes. Beyond it the
/// least eigenvalue falls with the square of the ratio, and beyond the second CG does better.
constexpr double harmless_aspect = 1.5, largest_aspect = 8.;

/// What the smoother misses varies from cell to cell along the long side. If that side has d mean
/// free paths, scattering amplifies such an error by at most 1 + 3d²/π², so up to this depth the
/// sweeps remove it themselves.
constexpr double harmless_depth = 3.;

/// The largest ratio of the sides of a cell that is deeper than that.
double aspect_ratio(const PenaltyForm &form)
{
  const Grid &grid = form.space.grid;
  double aspect = 1.;
  for (int cell = 0; cell < grid.n_cells(); ++cell) {
    if (grid.largest_width(cell) < harmless_depth * 3. * form.coefficient(cell))
      continue;
    for (int d = 1; d < grid.dim; ++d)
      for (int e = 0; e < d; ++e) {
        const double a = grid.width(cell, d), b = grid.width(cell, e);
        if (a > aspect * b || b > aspect * a)
          aspect = std::max(a / b, b / a);
      }
  }
  return grid.communicator.max(aspect);
}

class InteriorPenalty : public PenaltyDiffusion
{
public:
  explicit InteriorPenalty(PenaltyForm given_form)
    : form(std::move(given_form)), space(form.space), matrix(form), coarse(matrix),
      aspect(aspect_ratio(form))
  {
  }

  Vector solve(const Vector &source, const double tolerance) override
  {
    iterations = 0;
    const double size = space.norm(source);
    if (size == 0. || !std::isfinite(size))
      return source;
    if (!partitioner)
      partitioner = std::make_shared<const dealii::Utilities::MPI::Partitioner>(
        space.n_dofs(), 0, space.grid.communicator.get());
    DistributedVector b(partitioner), x(partitioner);
    Eigen::Map<Vector>(b.begin(), source.size()) = source / size;

    // A correction need not be exact, so running out of iterations is no error.
    constexpr int max_iterations = 300;
    dealii::IterationNumberControl control(max_iterations, tolerance, false, false);
    dealii::PrimitiveVectorMemory<DistributedVector> memory;
    Room room(space);
    dealii::SolverCG<DistributedVector>(control, memory)
      .solve(Operator{[&](const double *in, double *out) { matrix.apply(in, out); }}, x, b,
             Operator{[&](const double *in, double *out) { precondition(in, out, room); }});
    iterations = static_cast<int>(control.last_step());
    return size * Eigen::Map<Vector>(x.begin(), source.size());
  }

  /// Chebyshev's iteration with the cycle as its preconditioner.
  Vector approximate(const Vector &source, const int n_cycles, const double tolerance) override
  {
    if (aspect > largest_aspect)
      return solve(source, tolerance);
    const double stretch = std::max(1., aspect / harmless_aspect),
                 least = least_eigenvalue / (stretch * stretch);
    const double centre = (largest_eigenvalue + least) / 2.,
                 radius = (largest_eigenvalue - least) / 2.;
    const int n_steps = static_cast<int>(std::ceil(n_cycles * stretch));

    Vector result(source.size());
    Room room(space);
    precondition(source.data(), result.data(), room);
    if (n_steps == 1) // The smoothest modes, which matter most, are then left as they are.
      return result;

    assign(result, result / centre);
    Vector step = evaluated(result), defect(source.size()), cycled(source.size());
    double rho = radius / centre;
    for (int n = 1; n < n_steps; ++n) {
      matrix.apply(result.data(), defect.data());
      assign(defect, source - defect);
      precondition(defect.data(), cycled.data(), room);
      const double last_rho = std::exchange(rho, 1. / (2. * centre / radius - rho));
      assign(step, rho * last_rho * step + 2. * rho / radius * cycled);
      assign(result, result + step);
    }
    return result;
  }

  void cycle(Eigen::Ref<Vector> source) override
  {
    constexpr double nearly_linear = 1e-7;
    if (aspect > largest_aspect) {
      source = solve(source, nearly_linear);
    } else {
      Room room(space);
      precondition(source.data(), source.data(), room);
    }
  }

  void apply(const double *in, double *out) const override { matrix.apply(in, out); }

  double coefficient(const int cell) const override { return form.coefficient(cell); }

  int n_iterations() const override { return iterations; }

private:
  /// What a cycle needs only while it runs. Each of many groups has a solver, so none keeps it.
  struct Room {
    explicit Room(const Space &space)
      : residual(fresh_vector(space.n_dofs())), smoothed(fresh_vector(space.n_dofs()))
    {
    }
    Vector residual, smoothed;
  };

  void precondition(const double *source, double *result, Room &room)
  {
    auto &[residual, smoothed] = room;
    matrix.presmooth(source, smoothed.data(), residual.data());
    coarse.add(residual.data(), smoothed.data());
    matrix.postsmooth(source, smoothed.data(), result);
  }

  const PenaltyForm form;
  const Space &space;
  const PenaltyMatrix matrix;
  VertexCorrection coarse;
  const double aspect;
  std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner; ///< For CG, once needed.
  int iterations = 0;
};
} // namespace

std::unique_ptr<PenaltyDiffusion> make_interior_penalty(const PhaseSpace &phase_space,
                                                        const Medium &medium, const double shift,
                                                        const Vector &least_totals)
{
  return std::make_unique<InteriorPenalty>(PenaltyForm(phase_space, medium, shift, least_totals));
}
} // namespace ranksweep::internal
