#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/drivers/beams.h>

namespace ranksweep::internal
{
Beams::Beams(const DiscreteProblem &problem, const std::vector<BeamSource> &sources)
  : problem(problem)
{
  for (const BeamSource &source : sources) {
    const UncollidedBeam &beam = beams.emplace_back(problem.space, source);
    for (int ray = 0; ray < beam.n_rays(); ++ray)
      ray_directions.push_back(beam.direction(ray));
  }
  ray_harmonics.resize(length(ray_directions), problem.phase_space.n_moments());
  for (int ray = 0; ray < ray_harmonics.rows(); ++ray)
    ray_harmonics.row(ray) =
      harmonics_at(problem.phase_space.order, problem.model, ray_directions[ray]);
}

Matrix Beams::moments_of(const GroupState &group) const
{
  return beams.empty() ? Matrix::Zero(group.beams.rows(), ray_harmonics.cols())
                       : product(group.beams, ray_harmonics);
}

Matrix Beams::uncollided_moments(const GroupState &group) const
{
  Matrix moments = moments_of(group);
  if (group.points.cols() > 0)
    moments += group.points.leftCols(moments.cols());
  return moments;
}

Balance Beams::sweep(const Transport &transport, const Sources &sources, Matrix &fluxes) const
{
  const Space &space = problem.space;
  Balance balance;
  balance.released = space.integral(fluxes.rowwise().sum());
  for (int b = 0, first = 0; b < length(beams); first += beams[b++].n_rays()) {
    Balance own;
    own.outflow =
      beams[b].sweep(transport, sources.beams[b], fluxes.middleCols(first, beams[b].n_rays()));
    own.inflow[beams[b].face] =
      problem.communicator.sum(space.local_face_integral(beams[b].face, sources.beams[b].data()));
    balance += own;
  }
  const Vector flux = fluxes.rowwise().sum();
  balance.absorption = space.integral(transport.medium.absorption * flux);
  balance.stored = transport.shift * space.integral(flux);
  return balance;
}

double Beams::sweep_back(const Transport &transport, const Sources &sources, Matrix &fluxes) const
{
  double value = 0.;
  for (int b = 0, first = 0; b < length(beams); first += beams[b++].n_rays()) {
    beams[b].sweep_back(transport, fluxes.middleCols(first, beams[b].n_rays()));
    value += beams[b].admitted.share *
             problem.space.face_product(beams[b].face, sources.beams[b], fluxes.col(first).data());
  }
  return problem.communicator.sum(value);
}

Vector Beams::current_to(const int face, const GroupState &group) const
{
  return group.beams.lazyProduct(cosines_to(face));
}

Vector Beams::cosines_to(const int face) const
{
  return Vector::NullaryExpr(length(ray_directions), [&](const Index ray) {
    return std::max(0., (face % 2 == 0 ? -1. : 1.) * ray_directions[ray][face / 2]);
  });
}

Vector Beams::admitted_current(const int face, const Sources &sources) const
{
  Vector trace = Vector::Zero(problem.space.n_trace_dofs(face));
  for (int b = 0; b < length(beams); ++b)
    if (beams[b].face == face)
      trace += beams[b].admitted.share * sources.beams[b];
  return trace;
}

void Beams::add_diffuse_reflections(const GroupState &group, Sources &sources) const
{
  for (int face = 0; face < 2 * problem.dim && !beams.empty(); ++face)
    if (const Surface &surface = problem.model.surfaces[face];
        surface.kind == Surface::lambertian) {
      problem.space.take_trace(face, current_to(face, group).data(), sources.inflow[face].data());
      sources.inflow[face] *= surface.value / problem.phase_space.unit_current(face / 2);
      sources.has_inflow[face] = true;
    }
}

void Beams::add_collisions(const std::vector<const Transport *> &transports,
                           const Exchange &exchange, const State &state,
                           GroupSources &sources) const
{
  const PhaseSpace &phase_space = problem.phase_space;
  const Index n_dofs = problem.space.n_dofs();
  std::vector<Matrix> moments(state.groups.size());
  GroupFields fluxes;
  GroupTargets volumes;
  for (int g = 0; g < length(moments); ++g) {
    moments[g] = uncollided_moments(state.groups[g]);
    fluxes.push_back(moments[g].data());
    volumes.push_back(sources[g].volume.data());
  }
  exchange.add_production(fluxes, volumes);
  std::vector<Sources *> targets;
  Vector scattered(phase_space.n_moment_dofs());
  for (int g = 0; g < length(moments); ++g) {
    transports[g]->scatter(fluxes[g], scattered);
    sources[g].volume += scattered.head(n_dofs);
    sources[g].moments = scattered.tail(scattered.size() - n_dofs);
    add_diffuse_reflections(state.groups[g], sources[g]);
    targets.push_back(&sources[g]);
  }
  add_transfers(exchange, phase_space, fluxes, targets, Transfers::all);
}

Matrix total_current(const DiscreteProblem &problem, const State &state)
{
  const Beams beams(problem);
  const std::vector<Direction> &directions = problem.phase_space.directions;
  Matrix weights(length(directions), problem.dim);
  for (int j = 0; j < length(directions); ++j)
    for (int axis = 0; axis < problem.dim; ++axis)
      weights(j, axis) = directions[j].weight * directions[j].omega[axis];

  Matrix current = Matrix::Zero(problem.space.n_dofs(), problem.dim);
  for (const GroupState &group : state.groups) {
    for (int ray = 0; ray < group.beams.cols(); ++ray)
      for (int axis = 0; axis < problem.dim; ++axis)
        current.col(axis) += beams.directions()[ray][axis] * group.beams.col(ray);
    if (group.points.cols() > 0)
      current += group.points.middleCols(1, problem.dim) / std::sqrt(3.);
    if (problem.model.is_steady())
      current += group.current;
  }
  if (state.current.cols() > 0)
    current += state.current;
  else if (!problem.model.is_steady())
    current.reshaped() +=
      state.flux_times(weights).reshaped(current.size(), length(state.groups)).rowwise().sum();
  return current;
}
} // namespace ranksweep::internal
