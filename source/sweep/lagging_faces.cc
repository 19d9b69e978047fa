// The part of Boundary that turns what lagging faces send in into unknowns, and back.
#include <ranksweep/internal/sweep/boundary.h>
#include <ranksweep/internal/sweep/periodic_traces.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
std::vector<int> Boundary::entering(const int face) const
{
  std::vector<int> octants;
  for (int octant = 0; octant < phase_space.n_octants(); ++octant)
    if (entry_face(octant, face / 2) == face)
      octants.push_back(octant);
  return phase_space.directions_of(octants);
}

void Boundary::lay_out_channels()
{
  Index count = 0;
  for (int face = 0; face < 2 * phase_space.dim; ++face) {
    if (!domain.lags(face))
      continue;
    const std::vector<int> directions = entering(face);
    for (const int j : directions) {
      if (j == directions[0] || domain.surfaces[face].kind != Surface::lambertian) {
        all_channels.push_back({face, j, count, phase_space.space.n_trace_dofs(face)});
        count += all_channels.back().size;
      }
      channel_numbers[j][face / 2] = length(all_channels) - 1;
      all_channels.back().weight += phase_space.directions[j].weight;
      all_channels.back().current +=
        phase_space.directions[j].weight * phase_space.cosine(j, face / 2);
    }
  }
  lagged.setZero(count);
}

Vector Boundary::trace_scales(const int face) const
{
  const Grid &grid = phase_space.grid;
  Vector scales(phase_space.space.n_trace_dofs(face));
  for (Index t = 0; t < scales.size(); ++t)
    scales[t] = std::sqrt(
      grid.extent(face / 2) *
      grid.face_area(grid.boundary_cells(face)[t / phase_space.space.dofs_per_face], face));
  return scales;
}

void Boundary::set_lagged(const Eigen::Ref<const Vector> &unknowns)
{
  AssertDimension(unknowns.size(), n_lagged());
  Vector scales;
  int last_face = -1;
  for (const Channel &own : all_channels) {
    if (std::exchange(last_face, own.face) != own.face)
      scales = trace_scales(own.face);
    lagged.segment(own.first, own.size) =
      unknowns.segment(own.first, own.size).cwiseQuotient(std::sqrt(own.weight) * scales);
  }
}

Vector Boundary::send_back(const std::function<Matrix(int)> &exits) const
{
  Vector unknowns(n_lagged());
  for (int face = 0; face < 2 * phase_space.dim; ++face) {
    if (!domain.lags(face))
      continue;
    const int axis = face / 2;
    const std::vector<int> directions = entering(face);
    const Surface::Kind kind = domain.surfaces[face].kind;
    Matrix traces = kind == Surface::periodic
                      ? carry_across(phase_space.space, face, exits(face ^ 1))
                      : exits(face);
    if (kind == Surface::lambertian) {
      const Vector currents = phase_space.half_current_weights(axis).col(face % 2)(directions);
      traces = Vector(traces * currents / currents.sum());
    }
    const Vector scales = trace_scales(face);
    for (int c = 0; c < traces.cols(); ++c) {
      const Channel &own = channel(directions[c], axis);
      unknowns.segment(own.first, own.size) = phase_space.reflectance(directions[c], face) *
                                              std::sqrt(own.weight) *
                                              traces.col(c).cwiseProduct(scales);
    }
  }
  return unknowns;
}

Vector Boundary::reflected() const
{
  return send_back([&](const int face) {
    const Index count = phase_space.directions_per_octant();
    Matrix traces(phase_space.space.n_trace_dofs(face), phase_space.n_directions() / 2);
    for (int octant = 0, n_done = 0; octant < phase_space.n_octants(); ++octant)
      if (exit_face(octant, face / 2) == face)
        traces.middleCols(count * n_done++, count) =
          records[octant].middleRows(offsets[octant][face / 2], traces.rows());
    return traces;
  });
}

Vector Boundary::lagged_of(const Eigen::Ref<const Vector> &moments) const
{
  const Space &space = phase_space.space;
  return send_back([&](const int face) -> Matrix {
    Matrix traces(space.n_trace_dofs(face), n_fields(moments.size()));
    for (Index m = 0; m < traces.cols(); ++m)
      space.take_trace(face, moments.data() + m * space.n_dofs(), traces.col(m).data());
    return traces.lazyProduct(
      Matrix(phase_space.harmonics(Eigen::seqN(0, traces.cols()), entering(face ^ 1))));
  });
}

Vector Boundary::lagged_of_current(const Eigen::Ref<const Vector> &scalar_flux,
                                   const std::function<double(int)> &coefficient) const
{
  const Space &space = phase_space.space;
  return send_back([&](const int face) -> Matrix {
    const int axis = face / 2, n = space.line.n;
    const std::vector<int> &cells = space.grid.boundary_cells(face);
    Vector leaving = Vector::Zero(space.n_trace_dofs(face));
    for (Index t = 0; t < leaving.size() && domain.is_periodic(axis); ++t) {
      const int cell = cells[t / space.dofs_per_face],
                place = static_cast<int>(t % space.dofs_per_face);
      for (int i = 0; i < n; ++i)
        leaving[t] += space.line.slope[face % 2][i] *
                      space.on_cell(scalar_flux, cell)[cell_dof(n, axis, place, i)];
      leaving[t] *= (face % 2 == 1 ? -1. : 1.) * coefficient(cell) /
                    (space.grid.width(cell, axis) * space.root_volume(cell));
    }
    const std::vector<int> directions = entering(face ^ 1);
    Matrix traces(leaving.size(), length(directions));
    for (int c = 0; c < traces.cols(); ++c)
      traces.col(c) = 3. * phase_space.cosine(directions[c], axis) * leaving;
    return traces;
  });
}

void Boundary::add_lagged_current(const Eigen::Ref<const Vector> &unknowns,
                                  Eigen::Ref<Vector> source) const
{
  const Space &space = phase_space.space;
  for (int face = 0; face < 2 * phase_space.dim; ++face) {
    if (!domain.lags(face))
      continue;
    Matrix currents = Matrix::Zero(space.n_trace_dofs(face), n_fields(source.size()));
    for (const int j : entering(face)) {
      const Channel &own = channel(j, face / 2);
      const double weight =
        phase_space.directions[j].weight * phase_space.cosine(j, face / 2) / std::sqrt(own.weight);
      for (Index m = 0; m < currents.cols(); ++m)
        currents.col(m) +=
          weight * phase_space.harmonics(m, j) * unknowns.segment(own.first, own.size);
    }
    currents.array().colwise() /= trace_scales(face).array();
    for (Index m = 0; m < currents.cols(); ++m)
      space.add_face_source(face, 1., currents.col(m).data(), source.data() + m * space.n_dofs());
  }
}
} // namespace ranksweep::internal
