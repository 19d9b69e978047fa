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

Communicator communicator_of(const TransportOperator &transport, MPI_Comm given)
{
  const Communicator own(transport.row_communicator());
  if (given == MPI_COMM_NULL)
    return own;
  if (own.size() > 1 && Communicator(given).size() != own.size())
    throw std::invalid_argument(
      "LowRankStep needs the communicator of its operator. Leave it out.");
  return Communicator(given);
}
} // namespace

struct LowRankStep::Implementation {
  TransportOperator &transport;
  const LowRankSettings settings;
  const Communicator communicator;
  const TruncationRule truncation_rule;
  GalerkinSolver solver;
  Truncation truncation = {};
};

LowRankStep::LowRankStep(TransportOperator &transport, const LowRankSettings &settings,
                         const SamplingRule &rule, MPI_Comm communicator,
                         const TruncationRule &truncation)
{
  check(settings);
  const Communicator ranks = communicator_of(transport, communicator);
  implementation.reset(new Implementation{
    transport, settings, ranks,
    rule_or_tolerance(truncation,
                      settings.truncation_tolerance.value_or(default_truncation_tolerance)),
    GalerkinSolver(transport, settings, rule, ranks)});
  use_serial_blas();
}

LowRankStep::~LowRankStep() = default;

void LowRankStep::solve(const TransportOperator::Output scalar_flux)
{
  auto &[transport, settings, communicator, truncation_rule, solver, truncation] = *implementation;
  const InnerTolerances tolerances{settings.residual_tolerance.value_or(default_inner_tolerance),
                                   settings.flux_tolerance.value_or(default_inner_tolerance)};
  auto flux = as_matrix(scalar_flux, static_cast<Index>(transport.n_dofs()));
  solver.clear();
  flux = solver.solve(sequence(0, length(transport.directions())), {}, tolerances, flux);
  truncation = truncate(communicator, solver.coefficients(), truncation_rule);
}

int LowRankStep::n_sampled() const
{
  return length(implementation->solver.sampled());
}

int LowRankStep::rank() const
{
  return length(implementation->truncation.singular_values);
}

void LowRankStep::angular_flux(const int direction, const TransportOperator::Output psi) const
{
  const auto &[values, mixing, angular] = implementation->truncation;
  if (direction < 0 || direction >= angular.cols())
    throw std::out_of_range("LowRankStep has no solution for this direction.");
  const ConstMatrixRef basis = implementation->solver.basis().columns();
  as_matrix(psi, basis.rows()) = product(basis, product(mixing, angular.col(direction)));
}

LowRankFactors<dealii::Vector<double>> LowRankStep::factors() const
{
  const auto &[values, mixing, angular] = implementation->truncation;
  const Matrix spatial =
    product(implementation->solver.basis().columns(), mixing * values.cwiseInverse().asDiagonal());
  LowRankFactors<dealii::Vector<double>> result{
    {}, {values.begin(), values.end()}, to_full_matrix(angular.transpose())};
  for (const auto &column : spatial.colwise())
    result.spatial.emplace_back(column.begin(), column.end());
  return result;
}
} // namespace ranksweep
