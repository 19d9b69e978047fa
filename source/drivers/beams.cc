#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/drivers/beams.h>

namespace ranksweep::internal
{
Beams::Beams(const DiscreteProblem &problem) : problem(problem)
{
  for (const BeamSource &source : problem.model.beams) {
    const UncollidedBeam &beam = beams.emplace_back(problem.phase_space, source);
    for (int ray = 0; ray < beam.n_rays(); ++ray)
      ray_directions.push_back(beam.direction(ray));
  }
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

void Beams::add_collisions(const std::vector<const Transport *> &transports,
                           const Exchange &exchange, const State &state,
                           GroupSources &sources) const
{
  const PhaseSpace &phase_space = problem.phase_space;
  const Index n_dofs = problem.space.n_dofs();
  Matrix harmonics(length(ray_directions), phase_space.n_moments());
  for (int ray = 0; ray < harmonics.rows(); ++ray)
    harmonics.row(ray) = harmonics_at(phase_space.order, problem.dim, ray_directions[ray]);

  std::vector<Matrix> moments(state.groups.size());
  GroupFields fluxes;
  GroupTargets volumes;
  for (int g = 0; g < length(moments); ++g) {
    moments[g] = product(state.groups[g].beams, harmonics);
    fluxes.push_back(moments[g].data());
    volumes.push_back(sources[g].volume.data());
  }
  exchange.add_production(fluxes, 1., volumes);
  Vector scattered(phase_space.n_moment_dofs());
  for (int g = 0; g < length(moments); ++g) {
    transports[g]->scatter(fluxes[g], scattered);
    sources[g].volume += scattered.head(n_dofs);
    sources[g].moments = scattered.tail(scattered.size() - n_dofs);
    exchange.add_transfers(g, fluxes, volumes[g]);
    exchange.add_moment_transfers(g, fluxes, phase_space.orders, sources[g].moments);
  }
}

Matrix total_current(const DiscreteProblem &problem, const State &state)
{
  constexpr int batch_size = 32;
  const Beams beams(problem);
  const std::vector<int> all = sequence(0, problem.phase_space.n_directions());
  Matrix current = Matrix::Zero(problem.space.n_dofs(), problem.dim);
  const auto add = [&](const auto &flux, const double weight, const Position &omega) {
    for (int axis = 0; axis < problem.dim; ++axis)
      current.col(axis) += weight * omega[axis] * flux;
  };
  for (const GroupState &group : state.groups) {
    for (int ray = 0; ray < group.beams.cols(); ++ray)
      add(group.beams.col(ray), 1., beams.directions()[ray]);
    if (problem.model.is_steady())
      current += group.current;
    for (int first = 0; first < length(all) && !problem.model.is_steady(); first += batch_size) {
      const std::vector<int> batch = slice(all, first, batch_size);
      Matrix psi = Matrix::Zero(current.rows(), length(batch));
      group.flux.add_columns(batch, psi);
      for (int i = 0; i < length(batch); ++i)
        add(psi.col(i), problem.phase_space.directions[batch[i]].weight,
            problem.phase_space.directions[batch[i]].omega);
    }
  }
  return current;
}
} // namespace ranksweep::internal
