#pragma once

#include <ranksweep/discretization/directions.h>

#include <deal.II/base/array_view.h>

#include <mpi.h>

#include <algorithm>
#include <stdexcept>
#include <type_traits>
#include <vector>

namespace ranksweep
{
/// All that the low-rank method needs to know of a transport code.
///
/// For each direction j it stands for a system A(Ω_j) ψ_j = b_j, whose matrix is a short sum of
/// fixed matrices times functions of the direction:
///
///     A(Ω) = Σ_t + Σ_k [a_k(Ω) M_k + b_k(Ω) M_kᵀ],    with a symmetric Σ_t.
///
/// On a Cartesian mesh, override apply_streaming(). M_d is then the upwind derivative for particles
/// that move forward along an axis, its transpose is the one for the others, and their factors are
/// the positive and the negative part of Ω_d. For any other sum, override n_terms(), apply_term()
/// and term_factor().
///
/// Tolerances refer to the 2-norms of the vectors. On several ranks, the vectors are each rank's
/// own rows. The method never passes an Input and an Output that overlap.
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

  /// y is the upwind derivative of x, for particles that move forward or backward along the axis
  /// with no inflow.
  virtual void apply_streaming(int /*axis*/, bool /*backward*/, Input /*x*/, Output /*y*/) const
  {
    throw std::logic_error("A TransportOperator must override apply_streaming() or apply_term().");
  }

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

  /// The number of matrices M_k.
  virtual int n_terms() const { return dimension(); }

  /// y = M_k x, or y = M_kᵀ x. The method needs both, even if only one is part of A.
  virtual void apply_term(const int term, const bool transposed, const Input x,
                          const Output y) const
  {
    apply_streaming(term, transposed, x, y);
  }

  /// a_k, or for the transpose b_k. Several threads may call it at once.
  virtual double term_factor(const int term, const bool transposed,
                             const Direction &direction) const
  {
    return std::max(0., transposed ? -direction.omega.at(term) : direction.omega.at(term));
  }

  /// The ranks over which the rows are distributed.
  virtual MPI_Comm row_communicator() const { return MPI_COMM_SELF; }
};

/// This rank's entries of a dealii::Vector or a LinearAlgebra::distributed::Vector, as an Input or
/// an Output. A std::vector is one as it stands.
template <typename VectorType>
auto entries_of(VectorType &vector)
{
  static_assert(std::is_pointer_v<decltype(vector.begin())>, "The entries must be one array.");
  return dealii::make_array_view(vector.begin(), vector.end());
}
} // namespace ranksweep
