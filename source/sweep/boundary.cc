#include <ranksweep/internal/sweep/boundary.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
Boundary::Boundary(const PhaseSpace &phase_space)
  : phase_space(phase_space), offsets(phase_space.n_octants()),
    first_lagged(phase_space.n_directions())
{
  const Space &space = phase_space.space;
  for (int octant = 0; octant < phase_space.n_octants(); ++octant) {
    int wave = 0;
    for (int axis = 0; axis < phase_space.dim; ++axis)
      if (is_mirror(entry_face(octant, axis)) && !(lags(axis) && is_backward(octant, axis)))
        ++wave;
    octant_waves.resize(std::max(length(octant_waves), wave + 1));
    octant_waves[wave].push_back(octant);

    Index size = phase_space.dim;
    for (const bool lagging : {true, false}) {
      for (int axis = 0; axis < phase_space.dim; ++axis)
        if (const int face = exit_face(octant, axis);
            is_mirror(face) && lagging == (lags(axis) && !is_backward(octant, axis))) {
          offsets[octant][axis] = size;
          size += space.n_trace_dofs(face);
        }
      (lagging ? trimmed_sizes : full_sizes).push_back(size);
    }
    records.emplace_back(Matrix::Zero(trimmed_sizes[octant], phase_space.directions_per_octant()));
  }

  Index count = 0;
  for (int axis = 0; axis < phase_space.dim; ++axis)
    for (int j = 0; lags(axis) && j < phase_space.n_directions(); ++j)
      if (!is_backward(phase_space.octant(j), axis)) {
        first_lagged[j][axis] = count;
        count += space.n_trace_dofs(2 * axis + 1);
      }
  lagged.setZero(count);
}

void Boundary::make_room(const int octant)
{
  records[octant].conservativeResize(full_sizes[octant], Eigen::NoChange);
}

void Boundary::trim(const int octant)
{
  records[octant].conservativeResize(trimmed_sizes[octant], Eigen::NoChange);
}

void Boundary::trim()
{
  for (int octant = 0; octant < length(records); ++octant)
    trim(octant);
}

void Boundary::set_inflow(const Sources *sources)
{
  for (int face = 0; face < 2 * phase_space.dim; ++face) {
    inflows[face] = sources && sources->has_inflow[face];
    inflow_traces[face] = inflows[face] ? sources->inflow[face].data() : nullptr;
  }
}

const double *Boundary::entry(const int direction, const int axis) const
{
  AssertIndexRange(direction, phase_space.n_directions());
  AssertIndexRange(axis, phase_space.dim);
  const int octant = phase_space.octant(direction), count = phase_space.directions_per_octant();
  if (!is_mirror(entry_face(octant, axis)))
    return inflow_traces[entry_face(octant, axis)];

  const int image = octant ^ (1 << axis), i = direction % count;
  if (lags(axis) && is_backward(octant, axis))
    return lagged.data() + first_lagged[image * count + i][axis];
  if (records[image].rows() < full_sizes[image]) // It has not been swept.
    return nullptr;
  return records[image].col(i).data() + offsets[image][axis];
}

double *Boundary::exit_record(const int direction)
{
  return records[phase_space.octant(direction)]
    .col(direction % phase_space.directions_per_octant())
    .data();
}

void Boundary::add_exits(const std::vector<Matrix> &more)
{
  for (int octant = 0; octant < length(records); ++octant)
    records[octant] += more[octant];
}

Matrix Boundary::exits_of(const int octant, const ConstMatrixRef &fields) const
{
  AssertDimension(fields.rows(), phase_space.space.n_dofs());
  Matrix result(full_sizes[octant], fields.cols());
  for (int axis = 0; axis < phase_space.dim; ++axis) {
    const int face = exit_face(octant, axis);
    Vector trace(phase_space.space.n_trace_dofs(face));
    for (Index k = 0; k < fields.cols(); ++k) {
      phase_space.space.take_trace(face, fields.col(k).data(), trace.data());
      result(axis, k) = phase_space.space.local_face_integral(face, trace.data());
      if (is_mirror(face))
        result.col(k).segment(offsets[octant][axis], trace.size()) = trace;
    }
  }
  return result;
}

std::array<double, 6> Boundary::outflow() const
{
  std::array<double, 6> result = {};
  for (int j = 0; j < phase_space.n_directions(); ++j)
    for (int axis = 0; axis < phase_space.dim; ++axis)
      if (const int face = exit_face(phase_space.octant(j), axis); !is_mirror(face))
        result[face] +=
          phase_space.directions[j].weight * phase_space.cosine(j, axis) *
          records[phase_space.octant(j)](axis, j % phase_space.directions_per_octant());
  phase_space.communicator.sum_each(result);
  return result;
}

double Boundary::unit_current(const int axis) const
{
  double current = 0.;
  for (int j = 0; j < phase_space.n_directions(); ++j)
    current += phase_space.directions[j].weight * phase_space.cosine(j, axis) / 2.;
  return current;
}

void Boundary::add_outflow(const std::array<double, 6> &more)
{
  for (int axis = 0; axis < phase_space.dim && phase_space.communicator.is_root(); ++axis)
    for (int octant = 0; octant < phase_space.n_octants(); ++octant)
      records[octant].row(axis).array() += more[exit_face(octant, axis)] / unit_current(axis);
}

std::array<double, 6> Boundary::inflow(const Sources &sources) const
{
  std::array<double, 6> result = {};
  for (int face = 0; face < 2 * phase_space.dim; ++face)
    result[face] = unit_current(face / 2) *
                   phase_space.space.local_face_integral(face, sources.inflow[face].data());
  phase_space.communicator.sum_each(result);
  return result;
}

template <typename Use>
void Boundary::visit_lagged(const Use &use) const
{
  const Space &space = phase_space.space;
  for (int axis = 0; axis < phase_space.dim; ++axis) {
    if (!lags(axis))
      continue;
    const std::vector<int> &cells = phase_space.grid.boundary_cells(2 * axis + 1);
    Vector scales(space.n_trace_dofs(2 * axis + 1));
    for (Index t = 0; t < scales.size(); ++t)
      scales[t] = std::sqrt(phase_space.grid.extent(axis) *
                            phase_space.grid.area(cells[t / space.dofs_per_face], axis));
    for (int j = 0; j < phase_space.n_directions(); ++j)
      if (!is_backward(phase_space.octant(j), axis))
        use(j, axis, first_lagged[j][axis], std::sqrt(phase_space.directions[j].weight) * scales);
  }
}

void Boundary::set_lagged(const Eigen::Ref<const Vector> &unknowns)
{
  AssertDimension(unknowns.size(), n_lagged());
  visit_lagged([&](int, int, const Index first, const auto &scales) {
    lagged.segment(first, scales.size()) =
      unknowns.segment(first, scales.size()).cwiseQuotient(scales);
  });
}

Vector Boundary::reflected() const
{
  Vector unknowns(n_lagged());
  visit_lagged([&](const int j, const int axis, const Index first, const auto &scales) {
    const int octant = phase_space.octant(j);
    unknowns.segment(first, scales.size()) = records[octant]
                                               .col(j % phase_space.directions_per_octant())
                                               .segment(offsets[octant][axis], scales.size())
                                               .cwiseProduct(scales);
  });
  return unknowns;
}

void Boundary::add_lagged_current(const Eigen::Ref<const Vector> &unknowns,
                                  Eigen::Ref<Vector> source) const
{
  if (n_lagged() == 0)
    return;
  const Space &space = phase_space.space;
  const int n = n_fields(source.size()), count = phase_space.directions_per_octant();
  std::array<Matrix, 3> currents;
  for (int axis = 0; axis < phase_space.dim; ++axis)
    currents[axis].setZero(space.n_trace_dofs(2 * axis + 1), n);
  Vector current;
  visit_lagged([&](const int j, const int axis, const Index first, const auto &scales) {
    current = phase_space.directions[j].weight * phase_space.cosine(j, axis) *
              unknowns.segment(first, scales.size()).cwiseQuotient(scales);
    for (int m = 0; m < n; ++m) // It comes in as the image of j.
      currents[axis].col(m) += phase_space.harmonics(m, j + (count << axis)) * current;
  });
  for (int axis = 0; axis < phase_space.dim; ++axis)
    for (int m = 0; m < n && lags(axis); ++m)
      space.add_face_source(2 * axis + 1, 1., currents[axis].col(m).data(),
                            source.data() + m * space.n_dofs());
}

Vector Boundary::lagged_of(const Eigen::Ref<const Vector> &moments) const
{
  Vector unknowns(n_lagged());
  if (n_lagged() == 0)
    return unknowns;
  const Space &space = phase_space.space;
  const int n = n_fields(moments.size());
  std::array<Matrix, 3> traces;
  for (int axis = 0; axis < phase_space.dim; ++axis) {
    traces[axis].resize(space.n_trace_dofs(2 * axis + 1), n);
    for (int m = 0; m < n && lags(axis); ++m)
      space.take_trace(2 * axis + 1, moments.data() + m * space.n_dofs(),
                       traces[axis].col(m).data());
  }
  visit_lagged([&](const int j, const int axis, const Index first, const auto &scales) {
    auto own = unknowns.segment(first, scales.size());
    own = traces[axis].col(0);
    for (int m = 1; m < n; ++m)
      own += phase_space.harmonics(m, j) * traces[axis].col(m);
    own.array() *= scales.array();
  });
  return unknowns;
}
} // namespace ranksweep::internal
