#include <ranksweep/internal/sweep/boundary.h>
#include <ranksweep/internal/sweep/kernel.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
Boundary::Boundary(const PhaseSpace &phase_space)
  : phase_space(phase_space), domain(phase_space.domain), offsets(phase_space.n_octants()),
    channel_numbers(phase_space.n_directions())
{
  for (int octant = 0; octant < phase_space.n_octants(); ++octant) {
    int wave = 0;
    for (int axis = 0; axis < phase_space.dim; ++axis)
      if (const int face = entry_face(octant, axis);
          (returns(face) && !domain.lags(face)) || (face == 0 && domain.is_round()))
        ++wave;
    octant_waves.resize(std::max(length(octant_waves), wave + 1));
    octant_waves[wave].push_back(octant);
  }
  lay_out_records();
  lay_out_channels();
}

void Boundary::lay_out_records()
{
  for (int octant = 0; octant < phase_space.n_octants(); ++octant) {
    Index size = phase_space.dim;
    for (const bool lagging : {true, false}) {
      for (int axis = 0; axis < phase_space.dim; ++axis)
        if (const int face = exit_face(octant, axis);
            returns(face) && lagging == domain.lags(face)) {
          offsets[octant][axis] = size;
          size += phase_space.space.n_trace_dofs(face);
        }
      (lagging ? trimmed_sizes : full_sizes).push_back(size);
    }
    records.emplace_back(Matrix::Zero(trimmed_sizes[octant], phase_space.directions_per_octant()));
  }
}

void Boundary::make_room(const int octant)
{
  records[octant].conservativeResize(full_sizes[octant], Eigen::NoChange);
}

void Boundary::trim(const int octant)
{
  records[octant].conservativeResize(trimmed_sizes[octant], Eigen::NoChange);
  if (is_backward(octant, 0))
    turnings[octant / 2] = {};
}

void Boundary::make_turning_room(const int octant)
{
  if (domain.is_round() && is_backward(octant, 0))
    turnings[octant / 2].reserve(phase_space.space.n_dofs() *
                                 divide_up(phase_space.levels.n_levels, n_lanes()) * n_lanes());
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

std::array<Boundary::Entry, 2> Boundary::entries(const int direction, const int axis) const
{
  AssertIndexRange(direction, phase_space.n_directions());
  AssertIndexRange(axis, phase_space.dim);
  const int octant = phase_space.octant(direction), face = entry_face(octant, axis),
            image = octant ^ (1 << axis);
  Entry returned;
  if (domain.lags(face))
    returned = {lagged.data() + channel(direction, axis).first};
  else if (returns(face) && records[image].rows() == full_sizes[image]) // It has been swept.
    returned = {records[image].col(direction % phase_space.directions_per_octant()).data() +
                  offsets[image][axis],
                phase_space.reflectance(direction, face)};
  return {returned, Entry{inflow_traces[face]}};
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
      if (returns(face))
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
      if (const int face = exit_face(phase_space.octant(j), axis);
          !domain.surfaces[face].is_closed())
        result[face] +=
          phase_space.leak_weight(j, face) *
          records[phase_space.octant(j)](axis, j % phase_space.directions_per_octant());
  phase_space.communicator.sum_each(result);
  return result;
}

void Boundary::add_outflow(const std::array<double, 6> &more)
{
  for (int face = 0; face < 2 * phase_space.dim && phase_space.communicator.is_root(); ++face) {
    double leak = 0.;
    for (const int j : entering(face))
      leak += phase_space.leak_weight(j, face);
    for (int octant = 0; octant < phase_space.n_octants() && leak > 0.; ++octant)
      if (exit_face(octant, face / 2) == face)
        records[octant].row(face / 2).array() += more[face] / leak;
  }
}

std::array<double, 6> Boundary::inflow(const Sources &sources) const
{
  std::array<double, 6> result = {};
  for (int face = 0; face < 2 * phase_space.dim; ++face)
    result[face] = phase_space.unit_current(face / 2) *
                   phase_space.space.local_face_integral(face, sources.inflow[face].data());
  phase_space.communicator.sum_each(result);
  return result;
}
} // namespace ranksweep::internal
