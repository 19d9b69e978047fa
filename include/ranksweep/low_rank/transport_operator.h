#pragma once

#include <ranksweep/discretization/directions.h>

#include <deal.II/base/array_view.h>

#include <vector>

namespace ranksweep
{
/// All that the low-rank method needs to know of a transport code.
///
/// For each direction j it stands for the system (Σ_d |Ω_d| D_d + Σ_t) ψ_j = b_j, where D_d is the
/// upwind derivative for the sign of Ω_d. The matrices for the two signs must be transposes of each
/// other, and Σ_t must be symmetric, as they are for upwind discontinuous elements. Tolerances
/// refer to the 2-norms of the vectors. On several ranks, the vectors are each rank's own rows.
class TransportOperator
{
public:
  using Input = dealii::ArrayView<const double>; ///< A vector to read.
  using Output = dealii::ArrayView<double>;      ///< A vector to overwrite.

  virtual ~TransportOperator() = default;

  /// The number of axes.
  virtual int dimension() const = 0;

  /// The length of a vector on this rank.
  virtual std::size_t n_dofs() const = 0;

  /// The directions, the same on all ranks.
  virtual const std::vector<Direction> &directions() const = 0;

  /// b_j, which includes the scattering source.
  virtual void source(int direction, Output b) = 0;

  /// Solves the system of one direction.
  virtual void sweep(int direction, Output psi) = 0;

  /// y = Σ_t x.
  virtual void apply_total(Input x, Output y) const = 0;

  /// y = D_d x, for particles that move forward or backward along the axis with no inflow.
  virtual void apply_streaming(int axis, bool backward, Input x, Output y) const = 0;

  /// Return true if b_j is the same for all j, and it will be projected only once.
  virtual bool has_isotropic_source() const { return false; }

  /// source() for several directions, one vector after another. Override it if that is faster.
  virtual void source_many(const std::vector<int> &which, const Output b)
  {
    for (std::size_t i = 0; i < which.size(); ++i)
      source(which[i], Output(b.data() + i * n_dofs(), n_dofs()));
  }

  /// sweep() for several directions, one vector after another. Override it if that is faster.
  virtual void sweep_many(const std::vector<int> &which, const Output psi)
  {
    for (std::size_t i = 0; i < which.size(); ++i)
      sweep(which[i], Output(psi.data() + i * n_dofs(), n_dofs()));
  }
};
} // namespace ranksweep
