#include <ranksweep/internal/passes/transport.h>

#include <ranksweep/internal/base/threads.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
Transport::Cells::Cells(const Space &space, CrossSection sigma,
                        std::shared_ptr<const SweepPlan> given_plan)
  : total(std::move(sigma)),
    plan(given_plan ? std::move(given_plan) : std::make_shared<SweepPlan>(space.grid)),
    table(space, *plan, total)
{
  // Products of a few such numbers, and fluxes many decades below the largest, still fit a float.
  constexpr double limit = 1e10;
  const auto suits = [&](const KernelCell &cell) {
    const auto [x, y, z] = cell.inverse_width;
    return std::max({x, y, z, cell.total}) < limit && std::min({x, y, z}) > 1. / limit;
  };
  suit_floats =
    (space.dim > 1 || !space.grid.domain.is_round()) && space.line.n <= max_single_modes &&
    !space.grid.communicator.any(!std::all_of(table.cells.begin(), table.cells.end(), suits));
}

Transport::Transport(const PhaseSpace &phase_space, const Medium &medium, const double shift,
                     std::shared_ptr<const SweepPlan> plan)
  : phase_space(phase_space), medium(medium), shift(shift),
    cells(std::make_shared<const Cells>(phase_space.space,
                                        medium.total
                                          ? medium.total->plus(*medium.total, shift, 0.)
                                          : medium.scattering.plus(medium.absorption, shift),
                                        std::move(plan))),
    total(cells->total), table(cells->table), boundary(phase_space), sweeper(phase_space, table)
{
}

Transport::Transport(const Transport &other, const PhaseSpace &phase_space)
  : phase_space(phase_space), medium(other.medium), shift(other.shift), cells(other.cells),
    total(cells->total), table(cells->table), boundary(phase_space), sweeper(phase_space, table)
{
  Assert(&phase_space.space == &other.phase_space.space,
         dealii::ExcMessage("Both must be on one space."));
}

void Transport::set_history(AngularFlux *flux)
{
  earlier_flux = flux;
  history_columns.clear();
  history_batches.clear();
}

void Transport::expand_history()
{
  set_history(earlier_flux);
  if (earlier_flux)
    earlier_flux->expand();
}

void Transport::scatter(const double *moments, Eigen::Ref<Vector> result) const
{
  const Index n_dofs = phase_space.space.n_dofs();
  for (Index m = 0; m * n_dofs < result.size(); ++m)
    medium.of_order(phase_space.orders[m]).apply(moments + m * n_dofs, result.data() + m * n_dofs);
}

void Transport::set_source(const PackedMoments::Writer &write)
{
  if (phase_space.order > 0)
    return packed_source.pack(phase_space, write);
  source.resize(phase_space.space.n_dofs());
  parallel_ranges(phase_space.grid.n_cells(), [&](const int begin, const int end) {
    write(0, begin, end, source.data() + Index{phase_space.space.dofs_per_cell} * begin);
  });
}

Matrix Transport::source_moments() const
{
  if (phase_space.order == 0)
    return source;
  return packed_source.matrix(phase_space).transpose();
}

void Transport::set_right_hand_side(const Eigen::Ref<const Vector> &moments, const Sources *sources,
                                    const double *received)
{
  AssertDimension(moments.size(), phase_space.n_moment_dofs());
  const Index n_dofs = phase_space.space.n_dofs(), s = phase_space.space.dofs_per_cell;
  set_source([&](const int m, const int begin, const int end, double *values) {
    medium.of_order(phase_space.orders[m]).apply(moments.data() + m * n_dofs, begin, end, values);
    Eigen::Map<Vector> part(values, s * (end - begin));
    if (received)
      part += Eigen::Map<const Vector>(received + m * n_dofs + s * begin, part.size());
    if (sources && m == 0)
      part += sources->volume.segment(s * begin, part.size());
    else if (sources && m * n_dofs <= sources->moments.size())
      part += sources->moments.segment((m - 1) * n_dofs + s * begin, part.size());
  });
  boundary.set_inflow(sources);
  is_driven = sources != nullptr;
  single_scale = 0.;
}

void Transport::set_source_moments(const Eigen::Ref<const Vector> &moments)
{
  const Index n_dofs = phase_space.space.n_dofs(), s = phase_space.space.dofs_per_cell;
  set_source([&](const int m, const int begin, const int end, double *values) {
    std::copy_n(moments.data() + m * n_dofs + s * begin, s * (end - begin), values);
  });
  boundary.set_inflow(nullptr);
  is_driven = false;
  single_scale = 0.;
}

void Transport::add_isotropic_source(const Vector &field)
{
  if (phase_space.order == 0)
    source += field;
  else
    packed_source.add_to_first(phase_space, field);
}

void Transport::use_single_precision(const double size)
{
  single_scale =
    allows_single_precision() && size > negligible_flux && std::isfinite(size) ? 1. / size : 0.;
}

bool Transport::is_isotropic() const
{
  for (int face = 0; face < 2 * phase_space.dim; ++face)
    if (boundary.returns(face) || boundary.has_inflow(face))
      return false;
  return !history() && phase_space.order == 0;
}

void Transport::write_sources(const std::vector<int> &directions, Eigen::Ref<Matrix> sources) const
{
  AssertDimension(sources.cols(), length(directions));
  if (phase_space.order == 0)
    sources.colwise() = source;
  else
    sources.noalias() =
      packed_source.matrix(phase_space).transpose() *
      Matrix(phase_space.harmonics(Eigen::seqN(0, phase_space.n_moments()), directions));
  if (history())
    history()->add_columns(directions, sources);
  for (int i = 0; i < length(directions); ++i)
    for (int axis = 0, j = directions[i]; axis < phase_space.dim; ++axis)
      for (const auto &[trace, factor] : boundary.entries(j, axis))
        if (trace)
          phase_space.space.add_face_source(entry_face(phase_space.octant(j), axis),
                                            factor * phase_space.cosine(j, axis), trace,
                                            sources.col(i).data());
}

std::vector<Ray> Transport::rays(const std::vector<int> &directions) const
{
  std::vector<Ray> result;
  result.reserve(directions.size());
  for (const int j : directions)
    result.push_back({j, phase_space.directions[j].weight});
  return result;
}

void Transport::compute_history_columns(const std::vector<Ray> &rays)
{
  std::vector<int> missing;
  for (const Ray &ray : rays)
    if (!history()->stored_column(ray.direction) && history_columns.count(ray.direction) == 0)
      missing.push_back(ray.direction);
  if (missing.empty())
    return;
  Matrix &batch =
    history_batches.emplace_back(Matrix::Zero(phase_space.space.n_dofs(), length(missing)));
  history()->add_columns(missing, batch);
  for (int i = 0; i < length(missing); ++i)
    history_columns[missing[i]] = batch.col(i).data();
}

void Transport::sweep(std::vector<Ray> rays, SweepRequest request)
{
  if (const AngularFlux *flux = history()) {
    compute_history_columns(rays);
    for (Ray &ray : rays) {
      const double *stored = flux->stored_column(ray.direction);
      ray.source = stored ? stored : history_columns.at(ray.direction);
    }
  }
  add_source(request);
  if (!rays.empty() && !rays[0].source && !rays[0].flux && !request.sketch)
    request.single_scale = single_scale;
  sweeper.sweep(rays, request, boundary);
}
} // namespace ranksweep::internal
