#pragma once

#include <ranksweep/discretization/directions.h>
#include <ranksweep/low_rank/factors.h>

#include <deal.II/base/function.h>
#include <deal.II/base/point.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <cstdint>
#include <memory>

namespace ranksweep
{
namespace internal
{
struct Result;
}

/// The scalar flux φ of a solved problem, at the end time if it has one, and how it was found.
///
/// Copies share their data. The functions that look at φ must be called on all ranks together, and
/// give each the same answer.
template <int dim>
class Solution
{
public:
  /// Solutions come from solve().
  explicit Solution(std::shared_ptr<const internal::Result> result) : data(std::move(result)) {}

  /// Whether the tolerance was met, in every time step.
  bool converged() const;

  /// The passes over the directions, in all time steps together.
  long n_iterations() const;

  /// The one-direction sweeps in all.
  long n_sweeps() const;

  /// The rank of ψ after truncation. Zero at full rank.
  int rank() const;

  /// The cells of the whole mesh.
  std::int64_t n_cells() const;

  /// The unknowns of one direction.
  std::int64_t n_dofs() const;

  /// Particles gained minus particles lost, in size and relative to the larger.
  double imbalance() const;

  /// φ at a point; on a face or a vertex, the mean over the cells that meet there.
  /// @throws InputError if the point is outside the mesh.
  double value(const dealii::Point<dim> &point) const;

  /// The number of energy groups. Functions that take no group give the sum over all.
  unsigned int n_groups() const;
  /// φ of each group at a point, as value() takes it.
  std::vector<double> spectrum(const dealii::Point<dim> &point) const;
  /// k of an eigenvalue problem, whose φ is scaled so that ∫ Σ_g ν σ_f φ = 1.
  /// @throws std::logic_error for any other problem.
  double k_effective() const;
  /// The fission rate in each square of the lattice, row by row from the lower corner, with a mean
  /// of 1 over the fuel pins. Empty without a lattice that has fission.
  std::vector<std::vector<double>> pin_powers() const;
  /// The temperature of the matter at a point, as value() takes it, and as a vector like
  /// scalar_flux().
  /// @throws std::logic_error unless the problem is thermal.
  double temperature(const dealii::Point<dim> &point) const;
  /// @copydoc temperature(const dealii::Point<dim> &) const
  dealii::LinearAlgebra::distributed::Vector<double> temperature() const;
  /// The integral of φ.
  double integral() const;

  /// The L² norm of φ.
  double l2_norm() const;

  /// The L² norm of φ minus a function.
  double l2_error(const dealii::Function<dim> &exact) const;

  /// The mesh that φ lives on, after any refinement. It is a parallel::distributed::Triangulation,
  /// or in 1D a parallel::shared one. The boundary id of a face of the box is its place in
  /// Problem::boundary. It lasts as long as any copy of this solution.
  const dealii::Triangulation<dim> &triangulation() const;

  /// The degrees of freedom of FE_DGQLegendre on that mesh.
  const dealii::DoFHandler<dim> &dof_handler() const;

  /// φ on dof_handler(), with the values of the ghost cells.
  /// @param group The energy group, from 0.
  /// @throws std::out_of_range if there is no such group.
  const dealii::LinearAlgebra::distributed::Vector<double> &
  scalar_flux(unsigned int group = 0) const;

  /// The directions of the solution, as make_directions() gives them.
  const std::vector<Direction> &directions() const;

  /// ψ of one of directions(), in the same form as scalar_flux(). It leaves out the
  /// uncollided part of beams and of traced point sources.
  /// @throws std::logic_error unless SolveOptions::keep_angular_flux was set.
  /// @throws std::out_of_range if there is no such direction or group.
  dealii::LinearAlgebra::distributed::Vector<double> angular_flux(unsigned int direction,
                                                                  unsigned int group = 0) const;

  /// All of that ψ, with spatial vectors in the same form that are orthonormal in L². After the
  /// paper's or the sketched method, these are the factors that it kept. After the others ψ is
  /// formed and decomposed whole, which takes twice its memory and leaves nothing out.
  /// @throws std::logic_error unless SolveOptions::keep_angular_flux was set.
  /// @throws std::out_of_range if there is no such group.
  LowRankFactors<dealii::LinearAlgebra::distributed::Vector<double>>
  factors(unsigned int group = 0) const;

  /// For the library's own use.
  const internal::Result &result() const { return *data; }

private:
  std::shared_ptr<const internal::Result> data;
};
} // namespace ranksweep
