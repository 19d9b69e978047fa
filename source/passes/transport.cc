#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
Transport::Transport(const DiscreteProblem &problem, const double shift)
  : problem(problem), shift(shift), total(problem.scattering.plus(problem.absorption, shift)),
    boundary(problem), sweeper(problem, total), isotropic(problem.space.n_dofs())
{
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

void Transport::set_right_hand_side(const Eigen::Ref<const Vector> &scalar_flux,
                                    const Sources *sources)
{
  problem.scattering.apply(scalar_flux.data(), isotropic.data());
  if (sources)
    isotropic += sources->volume;
  boundary.set_inflow(sources);
  is_driven = sources != nullptr;
}

bool Transport::is_isotropic() const
{
  for (int face = 0; face < 2 * problem.dim; ++face)
    if (boundary.is_mirror(face) || (is_driven && !problem.model.inflow[face].is_zero()))
      return false;
  return !history();
}

void Transport::write_sources(const std::vector<int> &directions, Eigen::Ref<Matrix> sources) const
{
  sources.colwise() = isotropic;
  if (history())
    history()->add_columns(directions, sources);
  for (int i = 0; i < length(directions); ++i)
    for (int axis = 0, j = directions[i]; axis < problem.dim; ++axis)
      if (const double *trace = boundary.entry(j, axis))
        problem.space.add_face_source(entry_face(problem.octant(j), axis), problem.cosine(j, axis),
                                      trace, sources.col(i).data());
}

std::vector<Ray> Transport::rays(const std::vector<int> &directions) const
{
  std::vector<Ray> result;
  result.reserve(directions.size());
  for (const int j : directions)
    result.push_back({j, problem.directions[j].weight});
  return result;
}

void Transport::compute_history_columns(const std::vector<Ray> &rays)
{
  std::vector<int> missing;
  for (const Ray &ray : rays)
    if (history_columns.count(ray.direction) == 0)
      missing.push_back(ray.direction);
  if (missing.empty())
    return;
  Matrix &batch = history_batches.emplace_back(Matrix::Zero(isotropic.size(), length(missing)));
  history()->add_columns(missing, batch);
  for (int i = 0; i < length(missing); ++i)
    history_columns[missing[i]] = batch.col(i).data();
}

void Transport::sweep(std::vector<Ray> rays, SweepRequest request)
{
  if (const AngularFlux *flux = history()) {
    if (!flux->is_full)
      compute_history_columns(rays);
    for (Ray &ray : rays)
      ray.source =
        flux->is_full ? flux->spatial.col(ray.direction).data() : history_columns.at(ray.direction);
  }
  request.source = isotropic.data();
  sweeper.sweep(rays, request, boundary);
}
} // namespace ranksweep::internal
