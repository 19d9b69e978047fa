#include <ranksweep/internal/sweep/boundary.h>

namespace ranksweep::internal
{
Boundary::Boundary(const DiscreteProblem &problem)
  : problem(problem), offsets(problem.n_octants()), first_lagged(problem.n_directions())
{
  const Space &space = problem.space;
  for (int octant = 0; octant < problem.n_octants(); ++octant) {
    int wave = 0;
    Index size = problem.dim;
    for (int axis = 0; axis < problem.dim; ++axis) {
      if (is_mirror(entry_face(octant, axis)) && !(lags(axis) && is_backward(octant, axis)))
        ++wave;
      offsets[octant][axis] = size;
      if (is_mirror(exit_face(octant, axis)))
        size += space.n_trace_dofs(exit_face(octant, axis));
    }
    octant_waves.resize(std::max(length(octant_waves), wave + 1));
    octant_waves[wave].push_back(octant);
    records.emplace_back(Matrix::Zero(size, problem.directions_per_octant()));
  }

  Index count = 0;
  for (int axis = 0; axis < problem.dim; ++axis)
    for (int j = 0; lags(axis) && j < problem.n_directions(); ++j)
      if (!is_backward(problem.octant(j), axis)) {
        first_lagged[j][axis] = count;
        count += space.n_trace_dofs(2 * axis + 1);
      }
  lagged.setZero(count);
}

void Boundary::set_inflow(const Sources *sources)
{
  for (int face = 0; face < 2 * problem.dim; ++face)
    inflow_traces[face] =
      sources && !problem.model.inflow[face].is_zero() ? sources->inflow[face].data() : nullptr;
}

const double *Boundary::entry(const int direction, const int axis) const
{
  const int octant = problem.octant(direction), count = problem.directions_per_octant();
  if (!is_mirror(entry_face(octant, axis)))
    return inflow_traces[entry_face(octant, axis)];

  const int image = octant ^ (1 << axis), i = direction % count;
  if (lags(axis) && is_backward(octant, axis))
    return lagged.data() + first_lagged[image * count + i][axis];
  return records[image].col(i).data() + offsets[image][axis];
}

double *Boundary::exit_record(const int direction)
{
  return records[problem.octant(direction)].col(direction % problem.directions_per_octant()).data();
}

Matrix Boundary::exits_of(const int octant, const ConstMatrixRef &fields) const
{
  Matrix result(records[octant].rows(), fields.cols());
  for (int axis = 0; axis < problem.dim; ++axis) {
    const int face = exit_face(octant, axis);
    Vector trace(problem.space.n_trace_dofs(face));
    for (Index k = 0; k < fields.cols(); ++k) {
      problem.space.take_trace(face, fields.col(k).data(), trace.data());
      result(axis, k) = problem.space.local_face_integral(face, trace.data());
      if (is_mirror(face))
        result.col(k).segment(offsets[octant][axis], trace.size()) = trace;
    }
  }
  return result;
}

std::array<double, 6> Boundary::outflow() const
{
  std::array<double, 6> result = {};
  for (int j = 0; j < problem.n_directions(); ++j)
    for (int axis = 0; axis < problem.dim; ++axis)
      if (const int face = exit_face(problem.octant(j), axis); !is_mirror(face))
        result[face] += problem.directions[j].weight * problem.cosine(j, axis) *
                        records[problem.octant(j)](axis, j % problem.directions_per_octant());
  problem.communicator.sum_each(result);
  return result;
}

std::array<double, 6> Boundary::inflow(const Sources &sources) const
{
  std::array<double, 6> result = {};
  for (int face = 0; face < 2 * problem.dim; ++face) {
    double current = 0.;
    for (int j = 0; j < problem.n_directions(); ++j)
      current += problem.directions[j].weight * problem.cosine(j, face / 2) / 2.;
    result[face] = current * problem.space.local_face_integral(face, sources.inflow[face].data());
  }
  problem.communicator.sum_each(result);
  return result;
}

template <typename Use>
void Boundary::visit_lagged(const Use &use) const
{
  const Space &space = problem.space;
  for (int axis = 0; axis < problem.dim; ++axis) {
    if (!lags(axis))
      continue;
    const std::vector<int> &cells = problem.grid.boundary_cells(2 * axis + 1);
    Vector scales(space.n_trace_dofs(2 * axis + 1));
    for (Index t = 0; t < scales.size(); ++t)
      scales[t] = std::sqrt(problem.model.length(axis) *
                            problem.grid.area(cells[t / space.dofs_per_face], axis));
    for (int j = 0; j < problem.n_directions(); ++j)
      if (!is_backward(problem.octant(j), axis))
        use(j, axis, first_lagged[j][axis], std::sqrt(problem.directions[j].weight) * scales);
  }
}

void Boundary::set_lagged(const Eigen::Ref<const Vector> &unknowns)
{
  visit_lagged([&](int, int, const Index first, const auto &scales) {
    lagged.segment(first, scales.size()) =
      unknowns.segment(first, scales.size()).cwiseQuotient(scales);
  });
}

Vector Boundary::reflected() const
{
  Vector unknowns(n_lagged());
  visit_lagged([&](const int j, const int axis, const Index first, const auto &scales) {
    const int octant = problem.octant(j);
    unknowns.segment(first, scales.size()) = records[octant]
                                               .col(j % problem.directions_per_octant())
                                               .segment(offsets[octant][axis], scales.size())
                                               .cwiseProduct(scales);
  });
  return unknowns;
}

void Boundary::add_lagged_current(const Eigen::Ref<const Vector> &unknowns, Vector &source) const
{
  std::array<Vector, 3> currents;
  for (int axis = 0; axis < problem.dim; ++axis)
    currents[axis].setZero(problem.space.n_trace_dofs(2 * axis + 1));
  visit_lagged([&](const int j, const int axis, const Index first, const auto &scales) {
    currents[axis] += problem.directions[j].weight * problem.cosine(j, axis) *
                      unknowns.segment(first, scales.size()).cwiseQuotient(scales);
  });
  for (int axis = 0; axis < problem.dim; ++axis)
    if (lags(axis))
      problem.space.add_face_source(2 * axis + 1, 1., currents[axis].data(), source.data());
}

Vector Boundary::lagged_of(const Vector &scalar_flux) const
{
  std::array<Vector, 3> traces;
  for (int axis = 0; axis < problem.dim; ++axis) {
    traces[axis].resize(problem.space.n_trace_dofs(2 * axis + 1));
    problem.space.take_trace(2 * axis + 1, scalar_flux.data(), traces[axis].data());
  }
  Vector unknowns(n_lagged());
  visit_lagged([&](int, const int axis, const Index first, const auto &scales) {
    unknowns.segment(first, scales.size()) = traces[axis].cwiseProduct(scales);
  });
  return unknowns;
}
} // namespace ranksweep::internal
