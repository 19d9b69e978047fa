#pragma once

#include <ranksweep/internal/drivers/simulation.h>

#include <deal.II/lac/la_parallel_vector.h>

namespace ranksweep::internal
{
/// What a Solution holds.
struct Result {
  std::unique_ptr<const DiscreteProblem> problem;
  Statistics statistics;
  Vector scalar_flux;
  Vector source;                   ///< At the end time.
  std::optional<AngularFlux> flux; ///< If it was asked for.
  std::shared_ptr<const dealii::LinearAlgebra::distributed::Vector<double>> scalar_flux_on_dofs;
};
} // namespace ranksweep::internal
