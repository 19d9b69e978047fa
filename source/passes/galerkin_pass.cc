#include <ranksweep/internal/passes/transport_pass.h>

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/low_rank/galerkin_solver.h>
#include <ranksweep/internal/low_rank/truncation.h>
#include <ranksweep/internal/passes/sweep_operator.h>

namespace ranksweep::internal
{
namespace
{
/// The paper's low-rank pass. With mirrors, its inner loop runs once a wave, on one basis.
class GalerkinPass : public TransportPass
{
public:
  GalerkinPass(const PassContext &context, const SamplingRule &rule)
    : context(context), phase_space(context.transport.phase_space), sweeps(context.transport),
      solver(sweeps, context.settings, rule, phase_space.communicator)
  {
    solver.on_step = [this](const double residual) {
      this->context.observer.on_samples(length(solver.sampled()), residual);
    };
  }

  Counts apply(const InnerTolerances &tolerances, Eigen::Ref<Vector> scalar_flux) override
  {
    const Index n_dofs = phase_space.space.n_dofs();
    const Vector old_flux = scalar_flux.head(n_dofs);
    scalar_flux.setZero();
    solver.clear();
    for (const std::vector<int> &wave : context.transport.boundary.waves()) {
      const std::vector<int> directions = phase_space.directions_of(wave);
      // As in the paper, each pass of a steady problem samples afresh.
      const std::vector<int> first_samples =
        context.transport.shift > 0. && context.transport.has_sources()
          ? warm_start(context.record.samples, directions)
          : std::vector<int>();
      scalar_flux.head(n_dofs) += solver.solve(directions, first_samples, tolerances, old_flux);
      for (const int octant : wave)
        write_exits(octant);
    }

    if (const Index n_higher = phase_space.n_moments() - 1; n_higher > 0) {
      const Matrix weights =
        phase_space.weights().asDiagonal() * phase_space.harmonics.bottomRows(n_higher).transpose();
      scalar_flux.tail(n_higher * n_dofs) =
        product(solver.basis().columns(), product(solver.coefficients(), weights)).reshaped();
    }
    if (context.transport.has_sources())
      context.record.samples = solver.sampled();
    truncation = truncate(phase_space.communicator, solver.coefficients(), context.truncation_rule);
    return {length(solver.sampled()), length(truncation.singular_values)};
  }

  bool is_exact() const override { return false; }

  void scale(const double factor) override
  {
    truncation.singular_values *= factor;
    truncation.mixing *= factor;
  }

  void finish(AngularFlux *flux, const Vector &scalar_flux, const Vector & /*offset*/) override
  {
    context.record.singular_values = truncation.singular_values;
    context.record.n_full_factorizations += solver.basis().n_full_factorizations();
    context.record.n_orthogonality_failures += solver.basis().n_orthogonality_failures();
    if (flux)
      *flux = AngularFlux::factored(product(solver.basis().columns(), truncation.mixing),
                                    truncation.angular);
    if (flux && context.transport.shift > 0.)
      flux->as<FactorStore>().set_mean(scalar_flux, phase_space.weights());
  }

private:
  void write_exits(const int octant)
  {
    Boundary &boundary = context.transport.boundary;
    const Index count = phase_space.directions_per_octant();
    boundary.exits(octant) = product(boundary.exits_of(octant, solver.basis().columns()),
                                     solver.coefficients().middleCols(octant * count, count));
  }

  const PassContext context;
  const PhaseSpace &phase_space;
  SweepOperator sweeps;
  GalerkinSolver solver;
  Truncation truncation;
};
} // namespace

std::unique_ptr<TransportPass> make_galerkin_pass(const PassContext &context,
                                                  const SamplingRule &rule)
{
  return std::make_unique<GalerkinPass>(context, rule);
}
} // namespace ranksweep::internal
