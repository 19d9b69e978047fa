#pragma once

#include <ranksweep/internal/drivers/simulation.h>

#include <deal.II/lac/la_parallel_vector.h>

namespace ranksweep::internal
{
/// What a Solution holds.
struct Result {
  std::shared_ptr<const DiscreteProblem> problem;
  State state;    ///< It has ψ only if that was asked for.
  Vector source;  ///< At the time of the state.
  Matrix current; ///< No columns unless shows_current().
  bool has_angular_flux = false;
  std::vector<std::shared_ptr<const dealii::LinearAlgebra::distributed::Vector<double>>>
    scalar_fluxes_on_dofs; ///< For each group.
};
} // namespace ranksweep::internal
