#include <ranksweep/solver/solution.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/mesh_of.h>
#include <ranksweep/internal/drivers/result.h>
#include <ranksweep/internal/low_rank/truncation.h>
#include <ranksweep/internal/tallies/fission_power.h>

namespace ranksweep
{
using namespace internal;

namespace
{
template <int dim>
Position inside(const Result &result, const dealii::Point<dim> &point)
{
  Position x = {};
  for (int d = 0; d < dim; ++d)
    x[d] = point[d];
  if (!is_inside(result.problem->model, x))
    throw InputError("", "The point " + describe(x, dim) + " is outside the mesh.");
  return x;
}

const Vector &temperature_of(const Result &result)
{
  if (!result.state.matter)
    throw std::logic_error("Only a thermal problem has a temperature. Set Problem::kind.");
  return result.state.matter->temperature;
}

unsigned int existing(const Result &result, const unsigned int group)
{
  if (group >= result.state.groups.size())
    throw std::out_of_range(
      text("There is no group ", group, ": the last is ", result.state.groups.size() - 1, "."));
  return group;
}

void require_angular_flux(const Result &result)
{
  if (!result.has_angular_flux)
    throw std::logic_error("The angular flux was not kept. Set SolveOptions::keep_angular_flux.");
}

Svd decompose_flux(const Result &result, const int group)
{
  const Space &space = result.problem->space;
  const AngularFlux &flux = result.state.groups[group].flux;
  if (!result.state.patches && flux.is<FactorStore>())
    return tall_svd(space.grid.communicator, in_true_basis(space, flux.as<FactorStore>().spatial),
                    flux.as<FactorStore>().angular);
  const int n_directions = result.problem->phase_space.n_directions();
  Matrix psi = in_true_basis(space, result.state.flux_columns(group, sequence(0, n_directions)));
  return tall_svd(space.grid.communicator, std::move(psi),
                  Matrix::Identity(n_directions, n_directions));
}
} // namespace

template <int dim>
bool Solution<dim>::converged() const
{
  return data->state.statistics.converged;
}

template <int dim>
long Solution<dim>::n_iterations() const
{
  return data->state.statistics.total_iterations;
}

template <int dim>
long Solution<dim>::n_sweeps() const
{
  return data->state.statistics.n_sweeps;
}

template <int dim>
int Solution<dim>::rank() const
{
  return data->state.statistics.rank();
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
  return data->state.statistics.balance.imbalance();
}

template <int dim>
double Solution<dim>::value(const dealii::Point<dim> &point) const
{
  return point_values(data->problem->space, data->state.scalar_flux, {inside(*data, point)})[0];
}

template <int dim>
unsigned int Solution<dim>::n_groups() const
{
  return data->state.groups.size();
}

template <int dim>
std::vector<double> Solution<dim>::spectrum(const dealii::Point<dim> &point) const
{
  std::vector<double> values;
  for (const GroupState &group : data->state.groups)
    values.push_back(
      point_values(data->problem->space, group.scalar_flux, {inside(*data, point)})[0]);
  return values;
}

template <int dim>
double Solution<dim>::temperature(const dealii::Point<dim> &point) const
{
  return std::max(
    0., point_values(data->problem->space, temperature_of(*data), {inside(*data, point)})[0]);
}

template <int dim>
DofVector Solution<dim>::temperature() const
{
  return to_dof_vector<dim>(data->problem->space, temperature_of(*data));
}

template <int dim>
double Solution<dim>::k_effective() const
{
  if (!data->state.statistics.k_effective)
    throw std::logic_error("Only an eigenvalue problem has a k. Set Problem::kind.");
  return *data->state.statistics.k_effective;
}

template <int dim>
std::vector<std::vector<double>> Solution<dim>::pin_powers() const
{
  return internal::pin_powers(*data->problem, data->state.group_fluxes());
}

template <int dim>
double Solution<dim>::integral() const
{
  return data->problem->space.integral(data->state.scalar_flux);
}

template <int dim>
double Solution<dim>::l2_norm() const
{
  return data->problem->space.norm(data->state.scalar_flux);
}

template <int dim>
double Solution<dim>::l2_error(const dealii::Function<dim> &exact) const
{
  return l2_distance(data->problem->space, data->state.scalar_flux, [&](const Position &x) {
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
  return *data->scalar_fluxes_on_dofs[existing(*data, group)];
}

template <int dim>
const std::vector<Direction> &Solution<dim>::directions() const
{
  return data->problem->phase_space.directions;
}

template <int dim>
DofVector Solution<dim>::angular_flux(const unsigned int direction, const unsigned int group) const
{
  require_angular_flux(*data);
  if (direction >= directions().size())
    throw std::out_of_range(
      text("There is no direction ", direction, " among the ", directions().size(), "."));
  const Matrix psi =
    data->state.flux_columns(existing(*data, group), {static_cast<int>(direction)});
  return to_dof_vector<dim>(data->problem->space, psi.col(0));
}

template <int dim>
LowRankFactors<DofVector> Solution<dim>::factors(const unsigned int group) const
{
  require_angular_flux(*data);
  const Space &space = data->problem->space;
  const auto [u, values, vt] = decompose_flux(*data, existing(*data, group));
  const Vector scales = Vector::NullaryExpr(space.n_dofs(), [&](const Index row) {
    return std::sqrt(space.grid.box_volume(static_cast<int>(row / space.dofs_per_cell)));
  });
  LowRankFactors<DofVector> result{
    {}, {values.begin(), values.end()}, to_full_matrix(vt.transpose())};
  for (const auto &column : u.colwise())
    result.spatial.push_back(
      mesh_of<dim>(space.grid).make_vector(Vector(column.cwiseQuotient(scales)).data()));
  for (const DofVector &mode : result.spatial) // A vector that is copied loses its ghost values.
    mode.update_ghost_values();
  return result;
}

template class Solution<1>;
template class Solution<2>;
template class Solution<3>;
} // namespace ranksweep
