#pragma once

#include <deal.II/base/function.h>
#include <deal.II/base/point.h>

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

  /// The integral of φ.
  double integral() const;

  /// The L² norm of φ.
  double l2_norm() const;

  /// The L² norm of φ minus a function.
  double l2_error(const dealii::Function<dim> &exact) const;

  /// For the library's own use.
  const internal::Result &result() const { return *data; }

private:
  std::shared_ptr<const internal::Result> data;
};
} // namespace ranksweep
