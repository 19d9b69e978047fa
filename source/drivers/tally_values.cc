#include <ranksweep/internal/drivers/tally_values.h>

#include <ranksweep/internal/rays/point_projection.h>

#include <set>

namespace ranksweep::internal
{
namespace
{
/// The current that comes in through a face, as a field on its cells that does not vary across it.
Vector entering_current(const DiscreteProblem &problem, const Beams &beams, const int face,
                        const Sources &sources)
{
  const Space &space = problem.space;
  const int axis = face / 2;
  const Vector trace = problem.phase_space.unit_current(axis) * sources.inflow[face] +
                       beams.admitted_current(face, sources);
  Vector field = Vector::Zero(space.n_dofs());
  Index next = 0;
  for (const int cell : problem.grid.boundary_cells(face))
    for (int t = 0; t < space.dofs_per_face; ++t)
      space.on_cell(field, cell)[cell_dof(space.line.n, axis, t, 0)] =
        space.root_volume(cell) * trace[next++];
  return field;
}

/// The currents of both sides that come straight from traced point sources, on a tally's cells.
Matrix traced_currents(const RayMesh &mesh, const TallyWeights &weights, const int group)
{
  const Index s = weights.space.dofs_per_cell;
  std::set<int> used;
  for (const std::vector<TallyWeights::Term> &side : weights.sides)
    for (const TallyWeights::Term &term : side)
      if (term.factors[group] != 0.)
        used.insert(term.cells.begin(), term.cells.end());
  const std::vector<int> cells(used.begin(), used.end());
  const PointFlux flux(mesh, group, 1);
  const PointQuadrature quadrature(flux);
  Matrix currents = Matrix::Zero(weights.space.n_dofs(), 2);
  flux.tracer.share_out(length(cells), [&](const int i) {
    currents.middleRows(s * cells[i], s) = currents_on(quadrature, cells[i], *weights.tally.plane);
  });
  return currents;
}

/// `of_psi` is what GroupSolves::half_currents() gives for the plane's axis.
void measure_plane(const DiscreteProblem &problem, const GroupSolves &solves, const State &state,
                   const GroupSources &sources, const TallyWeights &weights, const Matrix &of_psi,
                   TallyValue &value)
{
  const int axis = weights.tally.plane->axis, face = weights.face;
  const Surface surface = face >= 0 ? problem.model.surfaces[face] : Surface();
  const Matrix reflected = surface.kind == Surface::fresnel ? solves.half_currents(axis, face)
                                                            : Matrix(surface.albedo() * of_psi);
  std::optional<RayMesh> mesh;
  if (traces_point_sources(problem.model))
    mesh.emplace(problem);

  for (int g = 0; g < length(state.groups); ++g) {
    Matrix currents = of_psi.middleCols(2L * g, 2),
           direct = mesh ? traced_currents(*mesh, weights, g) : Matrix::Zero(of_psi.rows(), 2);
    for (int side = 0; side < 2; ++side)
      currents.col(side) += solves.beams.current_to(2 * axis + 1 - side, state.groups[g]);
    if (const int in = face % 2; face >= 0) {
      const Vector returned = solves.beams.cosines_to(face).unaryExpr(
        [&](const double cosine) { return cosine * surface.reflectance(cosine); });
      currents.col(in) =
        reflected.col(2L * g + 1 - in) + state.groups[g].beams.lazyProduct(returned);
      direct.col(in) = surface.albedo() * direct.col(1 - in) +
                       entering_current(problem, solves.beams, face, sources[g]);
    }
    value.direct +=
      weights.count(0, g, direct.col(0).data()) - weights.count(1, g, direct.col(1).data());
    currents += direct;

    for (int side = 0; side < 2; ++side) {
      const auto current = currents.col(side);
      (side == 0 ? value.forward : value.backward)[g] = weights.count(side, g, current.data());
      for (const TallyWeights::Term &term : weights.sides[side])
        for (int i = 0; i < length(term.cells) && term.factors[g] != 0.; ++i) {
          std::optional<double> &sum = value.profile[term.cells[i]][side];
          sum = sum.value_or(0.) + term.factors[g] * term.weights.col(i).dot(problem.space.on_cell(
                                                       current, term.cells[i]));
        }
    }
  }
}

/// What each cell of a term counts of a group, without the group's factor. Given the traced `flux`
/// of the point sources, the term's samples take the place of its projection.
Vector count_term(const Space &space, const TallyWeights::Term &term, const GroupState &group,
                  const std::optional<PointFlux> &flux)
{
  const Index s = space.dofs_per_cell;
  Vector counts(length(term.cells));
  for (int i = 0; i < length(term.cells); ++i) {
    const int cell = term.cells[i];
    counts[i] = term.weights.col(i).dot(space.on_cell(group.scalar_flux, cell));
    if (!flux || term.samples.count(cell) == 0)
      continue;
    counts[i] -= term.weights.col(i).dot(group.points.col(0).segment(s * cell, s));
    for (const PointFlux::Image &source : flux->images)
      for (const auto &[x, weight] : term.samples.at(cell))
        counts[i] += weight * flux->moments_at(source, x, 0)[0];
  }
  return counts;
}
} // namespace

std::vector<Matrix> count_by_cells(const DiscreteProblem &problem, const TallyWeights &weights,
                                   const State &state)
{
  const std::vector<TallyWeights::Term> &terms = weights.sides[0];
  const auto has_samples = [](const TallyWeights::Term &term) { return !term.samples.empty(); };
  std::optional<RayMesh> mesh;
  if (traces_point_sources(problem.model) &&
      problem.communicator.any(std::any_of(terms.begin(), terms.end(), has_samples)))
    mesh.emplace(problem);

  std::vector<Matrix> counts(terms.size());
  for (int t = 0; t < length(terms); ++t)
    counts[t].setZero(length(terms[t].cells), length(state.groups));
  for (int g = 0; g < length(state.groups); ++g) {
    std::optional<PointFlux> flux;
    if (mesh)
      flux.emplace(*mesh, g, 0);
    for (int t = 0; t < length(terms); ++t)
      if (terms[t].factors[g] != 0.)
        counts[t].col(g) =
          terms[t].factors[g] * count_term(problem.space, terms[t], state.groups[g], flux);
  }
  return counts;
}

std::vector<TallyValue> measure_tallies(const DiscreteProblem &problem, const GroupSolves &solves,
                                        const State &state, const GroupSources &sources)
{
  const Vector zeros = Vector::Zero(length(state.groups));
  std::vector<TallyValue> values(problem.tallies.size(), {zeros, zeros});
  std::map<int, Matrix> half_currents; // By axis.
  for (int i = 0; i < length(values); ++i) {
    const TallyWeights &weights = problem.tallies[i];
    if (const std::optional<Plane> &plane = weights.tally.plane) {
      if (half_currents.count(plane->axis) == 0)
        half_currents[plane->axis] = solves.half_currents(plane->axis);
      measure_plane(problem, solves, state, sources, weights, half_currents[plane->axis],
                    values[i]);
    } else {
      for (const Matrix &counts : count_by_cells(problem, weights, state))
        values[i].forward += counts.colwise().sum().transpose();
      for (int g = 0; g < zeros.size(); ++g) {
        if (const GroupState &group = state.groups[g]; group.points.cols() > 0)
          values[i].direct +=
            values[i].forward[g] -
            weights.count(0, g, Vector(group.scalar_flux - group.points.col(0)).data());
      }
    }
    values[i].direct = problem.communicator.sum(values[i].direct);
    problem.communicator.sum_each(values[i].forward);
    problem.communicator.sum_each(values[i].backward);
  }
  return values;
}
} // namespace ranksweep::internal
