#include <ranksweep/low_rank/low_rank_step.h>

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/low_rank/galerkin_solver.h>
#include <ranksweep/internal/low_rank/truncation.h>
#include <ranksweep/internal/problem/checks.h>

namespace ranksweep
{
using namespace internal;

namespace
{
// What equation (3.10) of the paper advises for an outer tolerance of 1e-6.
constexpr double default_inner_tolerance = 1e-7;
constexpr double default_truncation_tolerance = 1e-8;
} // namespace

struct LowRankStep::Implementation {
  TransportOperator &transport;
  const LowRankSettings settings;
  GalerkinSolver solver;

  Eigen::Map<Vector> as_vector(const TransportOperator::Output values) const
  {
    if (values.size() != transport.n_dofs())
      throw std::invalid_argument(
        "LowRankStep needs a vector with the operator's n_dofs() entries.");
    return {values.data(), static_cast<Index>(values.size())};
  }
};

LowRankStep::LowRankStep(TransportOperator &transport, const LowRankSettings &settings,
                         const SamplingRule &rule, MPI_Comm communicator)
  : implementation(new Implementation{
      transport, settings, GalerkinSolver(transport, settings, rule, Communicator(communicator))})
{
  check(settings);
  use_serial_blas();
}

LowRankStep::~LowRankStep() = default;

void LowRankStep::solve(const TransportOperator::Output scalar_flux)
{
  auto &[transport, settings, solver] = *implementation;
  const InnerTolerances tolerances{settings.residual_tolerance.value_or(default_inner_tolerance),
                                   settings.flux_tolerance.value_or(default_inner_tolerance)};
  auto flux = implementation->as_vector(scalar_flux);
  solver.clear();
  flux = solver.solve(sequence(0, length(transport.directions())), {}, tolerances, flux);
}

int LowRankStep::n_sampled() const
{
  return length(implementation->solver.sampled());
}

int LowRankStep::rank() const
{
  return truncated_rank(
    svd(implementation->solver.coefficients()).values,
    implementation->settings.truncation_tolerance.value_or(default_truncation_tolerance));
}

void LowRankStep::angular_flux(const int direction, const TransportOperator::Output psi) const
{
  const GalerkinSolver &solver = implementation->solver;
  if (direction < 0 || direction >= solver.coefficients().cols())
    throw std::out_of_range("LowRankStep has no solution for this direction.");
  implementation->as_vector(psi) =
    product(solver.basis().columns(), solver.coefficients().col(direction));
}
} // namespace ranksweep
