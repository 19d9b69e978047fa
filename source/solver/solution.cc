#include <ranksweep/solver/solution.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/discretization/evaluation.h>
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

template class Solution<1>;
template class Solution<2>;
template class Solution<3>;
} // namespace ranksweep
