#pragma once

#include <ranksweep/low_rank/transport_operator.h>
#include <ranksweep/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <functional>
#include <memory>

namespace ranksweep
{
/// The operators of a problem, on ranksweep's own mesh and kernels, to build methods with. For each
/// direction they stand for the upwind DG form of
///
///     (Ω_j·∇ + σ_t) ψ_j = b_j = σ_s φ + the problem's sources and inflow + q_j.
///
/// A *field* holds the coefficients of this rank's cells, in the basis that is orthonormal on each
/// cell. So the mass matrix is the identity, and the 2-norm is the L² norm. All ranks make each
/// call together, with the same directions. An Output may be the same vector as an Input. A vector
/// of another length than n_dofs() throws std::invalid_argument, and a direction or an axis that
/// does not exist std::out_of_range.
template <int dim>
class DiscreteTransport : public TransportOperator
{
public:
  /// A deal.II vector, as a field or on dof_handler(). entries_of() makes an Input or Output of it.
  using VectorType = dealii::LinearAlgebra::distributed::Vector<double>;

  /// Writes the field q_j of a direction, which may have either sign.
  using DirectionSource = std::function<void(int direction, Output q)>;

  /// @param problem Has one group, isotropic scattering, and no mirror, beam, fission or heating.
  /// Its mesh and directions do not adapt. Point sources are projected on the cells, not traced.
  /// @param acceleration The discretisation for solve_diffusion().
  /// @param communicator The ranks that share the mesh.
  /// @throws InputError if the problem is wrong, or has any of those features.
  explicit DiscreteTransport(const Problem<dim> &problem,
                             Acceleration acceleration = Acceleration::interior_penalty,
                             MPI_Comm communicator = MPI_COMM_WORLD);
  ~DiscreteTransport() override;

  /// Sets φ in the scattering source. It is zero at first.
  void set_scalar_flux(Input scalar_flux);

  /// Sets the q_j, which are asked for whenever they are needed. An empty function is zero.
  void set_direction_source(const DirectionSource &source);

  /// Takes the problem's sources and inflow at a time up to its end time. They begin at zero.
  void set_time(double time);

  /// Raises σ_t and σ_a by a number, such as the 1/(vΔt) of an implicit step. It is zero at first.
  void set_shift(double shift);

  /// Sweeps all directions without storing them, and writes Σ_j w_j ψ_j.
  void sweep_all(Output scalar_flux);

  /// y = Σ_s x.
  void apply_scattering(Input x, Output y) const;

  /// Solves -∇·(1/(3σ_t))∇y + σ_a y = source, to a relative residual. With the source Σ_s times the
  /// change of φ in a pass, y is the correction of diffusion synthetic acceleration.
  void solve_diffusion(Input source, Output y, double tolerance = 1e-5);

  /// A field that is zero. Its norms and inner products are those of L², over all ranks.
  VectorType make_field() const;

  /// As Solution::dof_handler(). Entry i of a field belongs to this rank's i-th degree of freedom.
  const dealii::DoFHandler<dim> &dof_handler() const;

  /// A field as a vector on dof_handler(), with the values of the ghost cells.
  VectorType to_dof_vector(Input field) const;

  /// The reverse.
  VectorType from_dof_vector(const VectorType &vector) const;

  /// This rank's cells, in an order in which each follows its upwind neighbours.
  std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator>
  downwind_order(int direction) const;

  // Several directions at once fill the SIMD lanes, so sweep_many() is several times faster than
  // sweep() for each.
  int dimension() const override { return dim; }
  std::size_t n_dofs() const override;
  const std::vector<Direction> &directions() const override;
  MPI_Comm row_communicator() const override;
  bool has_isotropic_source() const override;
  void source(const int direction, const Output b) override { source_many({direction}, b); }
  void sweep(const int direction, const Output psi) override { sweep_many({direction}, psi); }
  void source_many(const std::vector<int> &which, Output b) override;
  void sweep_many(const std::vector<int> &which, Output psi) override;
  void apply_total(Input x, Output y) const override;
  void apply_streaming(int axis, bool backward, Input x, Output y) const override;

private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation;
};
} // namespace ranksweep
