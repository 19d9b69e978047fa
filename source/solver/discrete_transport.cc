#include <ranksweep/solver/discrete_transport.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/acceleration/diffusion.h>
#include <ranksweep/internal/discretization/mesh_of.h>
#include <ranksweep/internal/discretization/refinement.h>
#include <ranksweep/internal/drivers/memory_estimate.h>
#include <ranksweep/internal/low_rank/views.h>
#include <ranksweep/internal/passes/angular_fields.h>
#include <ranksweep/internal/passes/transport.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/checks.h>
#include <ranksweep/internal/solver/start.h>

#include <deal.II/dofs/dof_accessor.h>

namespace ranksweep
{
using namespace internal;

namespace
{
void refuse_if(const bool has_feature, const std::string &entry, const std::string &feature)
{
  if (has_feature)
    throw InputError(entry, "a DiscreteTransport cannot have " + feature + ". Use solve().");
}

/// Each direction's system must stand alone, and φ must be all that couples them.
DiscreteProblem discretize(const Model &model, const Acceleration acceleration, MPI_Comm ranks)
{
  const Communicator communicator = start_on(ranks);
  check(model);
  refuse_if(model.kind != ProblemKind::fixed_source, "Problem", "an eigenvalue or heating");
  refuse_if(model.n_groups() > 1, "Medium/Material", "several groups");
  refuse_if(scattering_order(model) > 0, "Discretization/Scattering order", "an order above 0");
  refuse_if(!model.beams.empty(), "Boundary/Beam", "a beam");
  refuse_if(model.n_cycles > 0, "Mesh/Refinement/Cycles", "a mesh that adapts");
  refuse_if(model.discretization.angular_rule == AngularRule::adaptive,
            "Discretization/Angular rule", "directions that adapt");
  for (int face = 0; face < 2 * model.dim; ++face)
    refuse_if(!model.surfaces[face].is_open(), "Boundary/" + face_name(face),
              "a mirror, or any face that sends particles back");
  refuse_if(model.is_round(), "Geometry", "a cylinder or a sphere");

  SolverSettings settings;
  settings.acceleration = acceleration;
  const double max_cells = check_memory(model, settings, {}, communicator);
  return {model, communicator, make_mesh(model, communicator, max_cells)};
}

void require_index(const int index, const int count, const char *name)
{
  if (index < 0 || index >= count)
    throw std::out_of_range(text("There is no ", name, " ", index, " among the ", count, "."));
}
} // namespace

template <int dim>
struct DiscreteTransport<dim>::Implementation {
  Implementation(const Model &model, const Acceleration acceleration, MPI_Comm ranks)
    : problem(discretize(model, acceleration, ranks)), acceleration(acceleration),
      plan(std::make_shared<SweepPlan>(problem.grid)),
      scalar_flux(Vector::Zero(problem.space.n_dofs()))
  {
    refuse_if(problem.exchange.has_fission(), "Medium/Material", "fission");
    transport.emplace(problem.phase_space, problem.medium, 0., plan);
  }

  /// A user's vector, as one field or as one for each of some directions.
  template <typename View>
  auto field(const View values) const
  {
    return as_matrix(values, problem.space.n_dofs());
  }
  auto fields(const std::vector<int> &directions, const Output values) const
  {
    for (const int j : directions)
      require_index(j, problem.phase_space.n_directions(), "direction");
    return as_matrix(values, problem.space.n_dofs(), length(directions));
  }

  void update_source() { transport->set_right_hand_side(scalar_flux, &sources); }

  bool has_own_sources() const { return angular_sources || direction_source; }

  /// Adds the sources that the transport does not know: the problem's angular ones, and the q_j.
  void add_own_sources(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const
  {
    if (angular_sources)
      angular_sources->add_columns(directions, result);
    Vector q;
    for (int i = 0; i < length(directions) && direction_source; ++i) {
      direction_source(directions[i], view(q.setZero(result.rows())));
      result.col(i) += q;
    }
  }

  /// `psi` is null or receives the fluxes, and the q_j may read what it holds now.
  void sweep(const std::vector<int> &directions, double *psi, const SweepRequest &request)
  {
    const Index n_dofs = problem.space.n_dofs();
    Matrix own_sources;
    if (has_own_sources())
      add_own_sources(directions, own_sources.setZero(n_dofs, length(directions)));
    std::vector<Ray> rays = transport->rays(directions);
    for (int i = 0; i < length(rays); ++i) {
      rays[i].flux = psi ? psi + i * n_dofs : nullptr;
      rays[i].source = has_own_sources() ? own_sources.col(i).data() : nullptr;
    }
    transport->sweep(rays, request);
  }

  /// Calls `work(x, y)` with arrays that are apart, even if the user's are one.
  template <typename Work>
  void apply(const Input x, const Output y, const Work &work) const
  {
    const Vector copy = x.data() == y.data() ? Vector(field(x)) : Vector();
    work(copy.size() > 0 ? copy.data() : field(x).data(), field(y).data());
  }

  const DiscreteProblem problem;
  const Acceleration acceleration;
  const std::shared_ptr<const SweepPlan> plan;
  std::optional<Transport> transport;
  std::unique_ptr<Diffusion> diffusion; ///< Made when it is first needed.

  Vector scalar_flux;
  Sources sources;
  std::optional<AngularFlux> angular_sources;
  DirectionSource direction_source;
};

template <int dim>
DiscreteTransport<dim>::DiscreteTransport(const Problem<dim> &problem,
                                          const Acceleration acceleration, MPI_Comm communicator)
  : implementation(
      std::make_unique<Implementation>(make_model(problem), acceleration, communicator))
{
  set_time(0.);
}

template <int dim>
DiscreteTransport<dim>::~DiscreteTransport() = default;

template <int dim>
void DiscreteTransport<dim>::set_scalar_flux(const Input scalar_flux)
{
  implementation->scalar_flux = implementation->field(scalar_flux);
  implementation->update_source();
}

template <int dim>
void DiscreteTransport<dim>::set_direction_source(const DirectionSource &source)
{
  implementation->direction_source = source;
}

template <int dim>
void DiscreteTransport<dim>::set_time(const double time)
{
  const DiscreteProblem &problem = implementation->problem;
  const double end = problem.model.time.end_time;
  if (!(time >= 0. && (time <= end || is_same_time(time, end))))
    throw InputError("Time/End time", text("the time ", time, " is not between 0 and the end time ",
                                           end, ". Raise Problem::time.end_time."));
  implementation->sources = problem.sources(time);
  implementation->update_source();
  if (problem.model.has_angular_sources())
    implementation->angular_sources = project_angular_sources(problem, 0, time);
}

template <int dim>
void DiscreteTransport<dim>::set_shift(const double shift)
{
  if (!(shift >= 0. && std::isfinite(shift)))
    throw std::invalid_argument(text("The shift ", shift, " is negative or not finite."));
  Implementation &own = *implementation;
  if (shift == own.transport->shift)
    return;
  own.diffusion.reset();
  own.transport.emplace(own.problem.phase_space, own.problem.medium, shift, own.plan);
  own.update_source();
}

template <int dim>
void DiscreteTransport<dim>::sweep_all(const Output scalar_flux)
{
  Implementation &own = *implementation;
  // So many directions fill the SIMD lanes. Their own sources are held at a time.
  constexpr int least_batch = 64;
  const std::vector<int> all = sequence(0, length(directions()));
  const int batch_size = own.has_own_sources() ? least_batch : length(all);
  Vector sum = Vector::Zero(own.field(scalar_flux).size());
  for (int first = 0; first < length(all); first += batch_size)
    own.sweep(slice(all, first, batch_size), nullptr, SweepRequest::summing_into(sum.data()));
  own.field(scalar_flux) = sum;
}

template <int dim>
void DiscreteTransport<dim>::apply_scattering(const Input x, const Output y) const
{
  const Implementation &own = *implementation;
  own.apply(x, y, [&](auto in, auto out) { own.problem.medium.scattering.apply(in, out); });
}

template <int dim>
void DiscreteTransport<dim>::solve_diffusion(const Input source, const Output y,
                                             const double tolerance)
{
  Implementation &own = *implementation;
  if (own.acceleration == Acceleration::none)
    throw std::logic_error("A DiscreteTransport with Acceleration::none has no diffusion problem.");
  if (!(tolerance > 0.))
    throw std::invalid_argument(text("The tolerance ", tolerance, " is not positive."));
  if (!own.diffusion)
    own.diffusion = make_diffusion(own.acceleration, own.problem.phase_space, own.problem.medium,
                                   own.transport->shift);
  own.field(y) = own.diffusion->solve(own.field(source), tolerance);
}

template <int dim>
DofVector DiscreteTransport<dim>::make_field() const
{
  return {dof_handler().locally_owned_dofs(), row_communicator()};
}

template <int dim>
const dealii::DoFHandler<dim> &DiscreteTransport<dim>::dof_handler() const
{
  return mesh_of<dim>(implementation->problem.grid).dof_handler();
}

template <int dim>
DofVector DiscreteTransport<dim>::to_dof_vector(const Input field) const
{
  return internal::to_dof_vector<dim>(implementation->problem.space,
                                      implementation->field(field).col(0));
}

template <int dim>
DofVector DiscreteTransport<dim>::from_dof_vector(const DofVector &vector) const
{
  DofVector field = make_field();
  const auto values = implementation->field(entries_of(vector));
  implementation->field(entries_of(field)) =
    implementation->problem.space.from_dof_values({values.data(), values.data() + values.size()});
  return field;
}

template <int dim>
std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator>
DiscreteTransport<dim>::downwind_order(const int direction) const
{
  const DiscreteProblem &problem = implementation->problem;
  require_index(direction, problem.phase_space.n_directions(), "direction");

  // The cells of the grid are in the order of their degrees of freedom.
  const dealii::IndexSet &owned = dof_handler().locally_owned_dofs();
  std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> cells(problem.grid.n_cells());
  for (const auto &cell : dof_handler().active_cell_iterators())
    if (cell->is_locally_owned())
      cells[owned.index_within_set(cell->dof_index(0)) / problem.space.dofs_per_cell] = cell;

  decltype(cells) ordered;
  for (const Stage &stage : implementation->plan->stages[problem.phase_space.octant(direction)])
    for (const int cell : stage.cells)
      ordered.push_back(cells[cell]);
  return ordered;
}

template <int dim>
std::size_t DiscreteTransport<dim>::n_dofs() const
{
  return implementation->problem.space.n_dofs();
}

template <int dim>
const std::vector<Direction> &DiscreteTransport<dim>::directions() const
{
  return implementation->problem.phase_space.directions;
}

template <int dim>
MPI_Comm DiscreteTransport<dim>::row_communicator() const
{
  return implementation->problem.communicator.get();
}

template <int dim>
bool DiscreteTransport<dim>::has_isotropic_source() const
{
  return implementation->transport->is_isotropic() && !implementation->has_own_sources();
}

template <int dim>
void DiscreteTransport<dim>::source_many(const std::vector<int> &which, const Output b)
{
  auto result = implementation->fields(which, b);
  if (!implementation->has_own_sources())
    return implementation->transport->write_sources(which, result);
  Matrix sources(result.rows(), result.cols()); // The q_j may read what b holds now.
  implementation->transport->write_sources(which, sources);
  implementation->add_own_sources(which, sources);
  result = sources;
}

template <int dim>
void DiscreteTransport<dim>::sweep_many(const std::vector<int> &which, const Output psi)
{
  implementation->sweep(which, implementation->fields(which, psi).data(), {});
}

template <int dim>
void DiscreteTransport<dim>::apply_total(const Input x, const Output y) const
{
  const Implementation &own = *implementation;
  own.apply(x, y, [&](auto in, auto out) { own.transport->total.apply(in, out); });
}

template <int dim>
void DiscreteTransport<dim>::apply_streaming(const int axis, const bool backward, const Input x,
                                             const Output y) const
{
  const Implementation &own = *implementation;
  require_index(axis, dim, "axis");
  own.apply(x, y,
            [&](auto in, auto out) { own.problem.space.apply_streaming(axis, backward, in, out); });
}

template class DiscreteTransport<1>;
template class DiscreteTransport<2>;
template class DiscreteTransport<3>;
} // namespace ranksweep
