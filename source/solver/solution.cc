#include <ranksweep/solver/solution.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/mesh_of.h>
#include <ranksweep/internal/drivers/result.h>

namespace ranksweep
{
using namespace internal;

template <int dim>
bool Solution<dim>::converged() const
{
  return data->statistics.converged;
}

template <int dim>
long Solution<dim>::n_iterations() const
{
  return data->statistics.total_iterations;
}

template <int dim>
long Solution<dim>::n_sweeps() const
{
  return data->statistics.n_sweeps;
}

template <int dim>
int Solution<dim>::rank() const
{
  return data->statistics.record.rank();
}

template <int dim>
std::int64_t Solution<dim>::n_cells() const
{
  return data->problem->grid.n_global_cells();
}

template <int dim>
std::int64_t Solution<dim>::n_dofs() const
{
  return data->problem->space.n_global_dofs();
}

template <int dim>
double Solution<dim>::imbalance() const
{
  return data->statistics.balance.imbalance();
}

template <int dim>
double Solution<dim>::value(const dealii::Point<dim> &point) const
{
  Position x = {};
  for (int d = 0; d < dim; ++d)
    x[d] = point[d];
  if (!is_inside(data->problem->model, x))
    throw InputError("", "The point " + describe(x, dim) + " is outside the mesh.");
  return point_values(data->problem->space, data->scalar_flux, {x})[0];
}

template <int dim>
double Solution<dim>::integral() const
{
  return data->problem->space.integral(data->scalar_flux);
}

template <int dim>
double Solution<dim>::l2_norm() const
{
  return data->problem->space.norm(data->scalar_flux);
}

template <int dim>
double Solution<dim>::l2_error(const dealii::Function<dim> &exact) const
{
  return l2_distance(data->problem->space, data->scalar_flux, [&](const Position &x) {
    return exact.value(to_point<dealii::Point<dim>>(x));
  });
}

template <int dim>
const dealii::Triangulation<dim> &Solution<dim>::triangulation() const
{
  return mesh_of<dim>(data->problem->grid).triangulation();
}

template <int dim>
const dealii::DoFHandler<dim> &Solution<dim>::dof_handler() const
{
  return mesh_of<dim>(data->problem->grid).dof_handler();
}

template <int dim>
const DofVector &Solution<dim>::scalar_flux(const unsigned int group) const
{
  if (group != 0)
    throw std::out_of_range(text("There is no group ", group, ": the problem has only group 0."));
  return *data->scalar_flux_on_dofs;
}

template <int dim>
const std::vector<Direction> &Solution<dim>::directions() const
{
  return data->problem->phase_space.directions;
}

template <int dim>
DofVector Solution<dim>::angular_flux(const unsigned int direction) const
{
  if (!data->flux)
    throw std::logic_error("The angular flux was not kept. Set SolveOptions::keep_angular_flux.");
  if (direction >= directions().size())
    throw std::out_of_range(
      text("There is no direction ", direction, " among the ", directions().size(), "."));
  Matrix psi = Matrix::Zero(data->scalar_flux.size(), 1);
  data->flux->add_columns({static_cast<int>(direction)}, psi);
  return to_dof_vector<dim>(data->problem->space, psi.col(0));
}

template class Solution<1>;
template class Solution<2>;
template class Solution<3>;
} // namespace ranksweep
