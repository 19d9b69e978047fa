#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/discretization/cell_list.h>
#include <ranksweep/internal/problem/model.h>

#include <memory>

namespace ranksweep::internal
{
/// deal.II's triangulation of the box and the DoFHandler on it, for code that knows the dimension
/// only at run time. MeshOf<dim> has the objects themselves. Everything is collective.
class Mesh
{
public:
  virtual ~Mesh() = default;

  virtual std::shared_ptr<const CellList> cells() const = 0;
  virtual VertexSpace vertex_space() const = 0;

  /// Halves the marked own cells, and as many more as keep the levels of touching cells within one
  /// of each other, and shares the cells out anew.
  ///
  /// `values` are the own entries of a vector on the DoFHandler, and are carried over to the new
  /// mesh. They may be null. In 1D, where solving is cheap, they come back as zeros.
  virtual void refine(const std::vector<bool> &marks, std::vector<double> *values) = 0;
};

/// The base mesh of a model, without local refinement.
std::unique_ptr<Mesh> make_base_mesh(const Model &model, const Communicator &communicator);

/// How often all cell counts of a model can be halved. The base mesh is a coarse mesh that is
/// refined so often, and each rank holds the whole of that coarse mesh.
int n_global_refinements(const Model &model);

/// The coordinates of the faces of the base cells along an axis.
std::vector<double> base_edges(const Axis &axis);
} // namespace ranksweep::internal
