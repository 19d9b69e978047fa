#pragma once

#include <ranksweep/internal/discretization/space.h>

#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace ranksweep::internal
{
using DofVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// The triangulation is distributed by p4est, or in 1D shared. The boundary id of a face of the box
/// is its number, and the element is FE_DGQLegendre.
template <int dim>
class MeshOf : public Mesh
{
public:
  MeshOf(const Model &model, const Communicator &communicator);

  const dealii::Triangulation<dim> &triangulation() const { return *tria; }
  const dealii::DoFHandler<dim> &dof_handler() const { return dofs; }

  /// The vector on the DoFHandler that has these own entries, with its ghosts filled in.
  DofVector make_vector(const double *values) const;

  std::shared_ptr<const CellList> cells() const override { return cell_list; }
  VertexSpace vertex_space() const override;
  void refine(const std::vector<bool> &marks, std::vector<double> *values) override;

private:
  void make_coarse_mesh(const Model &model);

  /// Distributes the degrees of freedom in the order of CellList, and makes that list.
  void number_cells();

  const Communicator communicator;
  const Domain domain;
  const int degree;
  const int n_coarse_levels; ///< The triangulation's level of the base cells.
  CellIndex n_base_cells = {1, 1, 1};
  std::unique_ptr<dealii::parallel::TriangulationBase<dim>> tria;
  dealii::DoFHandler<dim> dofs;
  std::shared_ptr<const CellList> cell_list;

  /// For each active cell of the triangulation, its position in the list; -1 if it is artificial.
  std::vector<int> positions;
};

/// The mesh under a grid of this dimension.
template <int dim>
const MeshOf<dim> &mesh_of(const Grid &grid)
{
  return dynamic_cast<const MeshOf<dim> &>(grid.mesh);
}

/// A field as a vector on the DoFHandler, with ghosts. Collective.
template <int dim>
DofVector to_dof_vector(const Space &space, const Eigen::Ref<const Eigen::VectorXd> &field)
{
  return mesh_of<dim>(space.grid).make_vector(space.to_dof_values(field).data());
}
} // namespace ranksweep::internal
