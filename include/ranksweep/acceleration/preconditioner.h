#pragma once

#include <deal.II/base/array_view.h>
#include <deal.II/dofs/dof_handler.h>

#include <functional>

namespace ranksweep
{
namespace internal
{
class Grid;
}

/// What a preconditioner sees after a pass. Its vectors are like those of DiscreteTransport: this
/// rank's entries on dof_handler(), each times the root of its cell's volume.
struct CorrectionState {
  /// The particles that the pass has missed: Σ_s times its change of φ, and any that are still on
  /// their way between opposite mirrors.
  dealii::ArrayView<const double> source;

  int group;    ///< From 0.
  double shift; ///< What a time step adds to the absorption.

  /// Writes the built-in correction for a source.
  std::function<void(dealii::ArrayView<const double>, dealii::ArrayView<double>)> diffusion;

  /// As Solution::dof_handler().
  /// @throws std::bad_cast if `dim` is not the problem's.
  template <int dim>
  const dealii::DoFHandler<dim> &dof_handler() const;

  const internal::Grid &grid; ///< For the library's own use.
};

/// Takes the place of diffusion synthetic acceleration. It writes an estimate of the scalar flux
/// that the source would cause, and must be linear in the source. All ranks call it together.
using Preconditioner =
  std::function<void(const CorrectionState &, dealii::ArrayView<double> correction)>;
} // namespace ranksweep
