#include <ranksweep/internal/acceleration/diffusion.h>

#include <ranksweep/internal/acceleration/penalty_matrix.h>
#include <ranksweep/internal/acceleration/vertex_correction.h>

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/solver_cg.h>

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

class InteriorPenalty : public Diffusion
{
public:
  InteriorPenalty(const PhaseSpace &phase_space, const Medium &medium, const double shift)
    : space(phase_space.space), matrix(phase_space, medium, shift), coarse(matrix),
      residual(space.n_dofs())
  {
    b.reinit(std::make_shared<const dealii::Utilities::MPI::Partitioner>(
      space.n_dofs(), 0, phase_space.communicator.get()));
    x.reinit(b);
  }

  Vector solve(const Vector &source, const double tolerance) override
  {
    iterations = 0;
    const double size = space.norm(source);
    if (size == 0. || !std::isfinite(size))
      return source;
    Eigen::Map<Vector>(b.begin(), source.size()) = source / size;
    x = 0.;

    // A correction need not be exact, so running out of iterations is no error.
    constexpr int max_iterations = 300;
    dealii::IterationNumberControl control(max_iterations, tolerance, false, false);
    dealii::SolverCG<DistributedVector>(control, memory)
      .solve(Operator{[&](const double *in, double *out) { matrix.apply(in, out); }}, x, b,
             Operator{[&](const double *in, double *out) { precondition(in, out); }});
    iterations = static_cast<int>(control.last_step());
    return size * Eigen::Map<Vector>(x.begin(), source.size());
  }

  int n_iterations() const override { return iterations; }

private:
  void precondition(const double *source, double *result)
  {
    matrix.presmooth(source, result, residual.data());
    coarse.add(residual.data(), result);
    matrix.postsmooth(source, result);
  }

  const Space &space;
  const PenaltyMatrix matrix;
  VertexCorrection coarse;
  Vector residual;
  DistributedVector b, x;
  dealii::PrimitiveVectorMemory<DistributedVector> memory;
  int iterations = 0;
};
} // namespace

std::unique_ptr<Diffusion> make_interior_penalty(const PhaseSpace &phase_space,
                                                 const Medium &medium, const double shift)
{
  return std::make_unique<InteriorPenalty>(phase_space, medium, shift);
}
} // namespace ranksweep::internal
