#include <ranksweep/internal/groups/group.h>

#include <ranksweep/internal/base/long_vectors.h>
#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/low_rank/truncation.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
void load_iterate(Transport &transport, const Eigen::Ref<const Vector> &x, const PassInput &input)
{
  const PhaseSpace &phase_space = transport.phase_space;
  transport.set_right_hand_side(x.head(phase_space.n_moment_dofs()), input.sources, input.received);
  transport.use_single_precision(input.single_size / std::sqrt(phase_space.grid.total_volume()));
  transport.boundary.set_lagged(x.tail(transport.boundary.n_lagged()));
}

TransportPass::Counts sweep_group(Transport &transport, TransportPass &pass,
                                  const Eigen::Ref<const Vector> &x, const PassInput &input,
                                  const InnerTolerances &tolerances, Eigen::Ref<Vector> swept)
{
  load_iterate(transport, x, input);
  if (!pass.is_exact()) // A low-rank pass reads the iterate.
    assign(swept, x);
  const TransportPass::Counts counts =
    pass.apply(tolerances, swept.head(transport.phase_space.n_moment_dofs()));
  swept.tail(transport.boundary.n_lagged()) = transport.boundary.reflected();
  if (input.received) // The next group then finds that room in the cache.
    transport.release_source();
  return counts;
}

Group::Group(const SolveContext &context, const Medium &medium, const double shift)
  : transport(context.phase_space, medium, shift, context.plan), scales(transport), context(context)
{
}

Vector Group::make_guess(const Vector &scalar_flux, const Vector &part,
                         const std::function<void(Boundary &)> &write_exits)
{
  AssertDimension(scalar_flux.size(), context.phase_space.space.n_dofs());
  AssertDimension(part.size(), context.phase_space.space.n_dofs());
  Boundary &boundary = transport.boundary;
  Vector guess = Vector::Zero(transport.n_unknowns());
  guess.head(moments.size()) = moments;
  guess.head(scalar_flux.size()) = scalar_flux;
  if (!context.phase_space.domain.has_lagging_face())
    return guess;

  guess.tail(boundary.n_lagged()) = boundary.lagged_of(part);
  if (write_exits) {
    write_exits(boundary);
    guess.tail(boundary.n_lagged()) += boundary.reflected();
    boundary.trim();
  }
  return guess;
}

void Group::begin(const GroupTask &task, const Method method, const SketchBudget &budget,
                  const int time_step)
{
  const SolverSettings &settings = context.settings;
  transport.set_history(task.history);
  task.record.method = method;
  PassContext parts{
    transport, settings.low_rank,
    rule_or_tolerance(context.hooks.truncation_rule, truncation_tolerance(settings)), task.record,
    context.observer};
  parts.settings.seed = mix(settings.low_rank.seed, std::max(0, time_step - 1));
  exact_pass.reset();
  own_pass = method == Method::low_rank ? make_galerkin_pass(parts, context.hooks.sampling_rule)
             : method == Method::sketched_low_rank
               ? make_sketched_pass(parts, budget)
               : make_full_rank_pass(
                   transport, task.swept_history.exits.empty() ? nullptr : &task.swept_history);
}

void Group::tidy_up()
{
  if (own_pass->is_exact()) // A low-rank method finishes with the traces of the last pass.
    transport.boundary.trim();
}

void Group::use_exact_passes()
{
  if (!pass().is_exact())
    exact_pass = make_full_rank_pass(transport);
}

void Group::conclude(Vector iterate, const Sources &sources, const double scale, Vector offset)
{
  last_iterate = std::move(iterate);
  last_sources = &sources;
  last_offset = std::move(offset);
  own_pass->scale(scale);
  for (int octant = 0; octant < context.phase_space.n_octants(); ++octant)
    transport.boundary.exits(octant) *= scale;
}

Matrix Group::find_current()
{
  const PhaseSpace &phase_space = context.phase_space;
  const Index n_dofs = phase_space.space.n_dofs();
  if (phase_space.order > 0)
    return moments.segment(n_dofs, phase_space.dim * n_dofs).reshaped(n_dofs, phase_space.dim) /
           std::sqrt(3.);
  load_iterate(transport, last_iterate, {last_sources});
  Matrix current = Matrix::Zero(n_dofs, phase_space.dim);
  for (int axis = 0; axis < phase_space.dim; ++axis)
    for (const std::vector<int> &wave : transport.boundary.waves()) {
      std::vector<Ray> rays = transport.rays(phase_space.directions_of(wave));
      for (Ray &ray : rays)
        ray.weight *= phase_space.directions[ray.direction].omega[axis];
      transport.sweep(rays, SweepRequest::summing_into(current.col(axis).data()));
    }
  return current;
}

void Group::load_last_pass()
{
  Assert(own_pass, dealii::ExcMessage("Each solve is finished once."));
  load_iterate(transport, std::exchange(last_iterate, Vector()), {last_sources});
}

void Group::finish(AngularFlux *flux, const Vector &scalar_flux)
{
  load_last_pass();
  own_pass->finish(flux, scalar_flux, last_offset);
  end();
}

void Group::end()
{
  last_offset = Vector();
  exact_pass.reset();
  own_pass.reset();
  transport.set_history(nullptr);
  transport.release_source();
  transport.boundary.trim();
}
} // namespace ranksweep::internal
