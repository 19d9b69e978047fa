#include <ranksweep/internal/groups/correction.h>

#include <ranksweep/base/input_error.h>

#include <algorithm>

namespace ranksweep::internal
{
Correction::Correction(const Coupling &coupling, std::deque<Group> &groups,
                       const Strategy &strategy, const Preconditioner &preconditioner)
  : coupling(coupling), groups(groups),
    is_active(strategy.acceleration != Acceleration::none &&
              (coupling.is_coupled() ||
               (groups[0].scales.feeds_itself && !groups[0].scales.is_closed_void)))
{
  if (preconditioner && coupling.is_coupled())
    throw InputError("SolveOptions::preconditioner",
                     "it corrects one group at a time, but this problem has fission or groups that "
                     "feed each other. Leave it out.");
  for (const Group &group : groups) {
    accelerators.emplace_back(group, coupling.block.groups.first + length(accelerators), strategy,
                              preconditioner);
    if (is_active && strategy.angular_multigrid)
      multigrids.emplace_back(group.transport, group.scales.peaked_order > 0);
  }
  if (!is_active || !coupling.is_coupled())
    return;
  std::vector<GroupDiffusion::Member> members;
  for (int i = 0; i < coupling.n_groups(); ++i) {
    Diffusion *own = groups[i].scales.is_closed_void ? nullptr : &accelerators[i].diffusion();
    members.push_back({&groups[i].transport, dynamic_cast<PenaltyDiffusion *>(own)});
  }
  coupled = std::make_unique<GroupDiffusion>(coupling, std::move(members));
}

void Correction::release()
{
  if (!coupled)
    accelerators[0].release();
}

double Correction::known_gap()
{
  double gap = 1.;
  for (Accelerator &accelerator : accelerators)
    gap = std::min(gap, accelerator.known_gap());
  return gap;
}

Vector Correction::lost_particles(const Vector &change, const Boundary &boundary,
                                  const Production &production) const
{
  const Layout iterates = coupling.layout(change.size() / coupling.n_groups()),
               sources = coupling.layout(coupling.space.n_dofs());
  Vector lost = fresh_vector(sources.size());
  for (int i = 0; i < coupling.n_groups(); ++i) {
    const auto own = iterates.part(change, i);
    groups[i].transport.scatter(own.data(), sources.part(lost, i));
    boundary.add_lagged_current(own.tail(boundary.n_lagged()), sources.part(lost, i));
  }
  coupling.add_transfers(change, lost, Transfers::up);
  if (coupling.block.has_production)
    lost += production.source_of_change(change);
  return lost;
}

void Correction::add_diffused(const Vector &fluxes, const Boundary &boundary, Vector &x)
{
  coupling.add_fluxes(fluxes, x);
  const Layout iterates = coupling.layout(x.size() / coupling.n_groups()),
               added = coupling.layout(coupling.space.n_dofs());
  const bool wraps = coupling.space.grid.domain.has_periodic_face();
  for (int i = 0; i < coupling.n_groups(); ++i) {
    auto lagged = iterates.part(x, i).tail(boundary.n_lagged());
    lagged += boundary.lagged_of(added.part(fluxes, i));
    if (!wraps || groups[i].scales.is_closed_void)
      continue;
    // Without the current, each correction would leave a boundary layer at a periodic face.
    if (const auto *form = dynamic_cast<const PenaltyDiffusion *>(&accelerators[i].diffusion()))
      lagged += boundary.lagged_of_current(added.part(fluxes, i),
                                           [&](const int cell) { return form->coefficient(cell); });
  }
}

/// What the angular multigrids make of the particles that each group has lost within itself. Those
/// that they leave over take their place in `lost`.
Vector Correction::descend(const Vector &change, const Boundary &boundary, Vector &lost)
{
  const Layout iterates = coupling.layout(change.size() / coupling.n_groups()),
               sources = coupling.layout(coupling.space.n_dofs());
  Vector error = evaluated(Vector::Zero(change.size()));
  for (int i = 0; i < coupling.n_groups(); ++i) {
    if (!multigrids[i].has_levels())
      continue;
    const auto own = iterates.part(change, i);
    Vector source(multigrids[i].n_moment_dofs());
    groups[i].transport.scatter(own.data(), source);
    boundary.add_lagged_current(own.tail(boundary.n_lagged()), source);
    sources.part(lost, i) -= source.head(sources.part_size);
    const Vector moments = multigrids[i].descend(source);
    sources.part(lost, i) += source;
    iterates.part(error, i).head(moments.size()) = moments;
    iterates.part(error, i).tail(boundary.n_lagged()) = boundary.lagged_of(moments);
    groups[i].n_other_sweeps += multigrids[i].take_sweep_count();
  }
  return error;
}

Vector Correction::diffuse(const Vector &source, const bool is_eigenvalue, const int n_cycles,
                           const Accuracy &accuracy)
{
  if (coupled)
    return n_cycles > 0 ? coupled->approximate(source, n_cycles)
                        : coupled->solve(source, is_eigenvalue, accuracy);
  return accelerators[0].correct(source, n_cycles, accuracy.relative);
}

Vector Correction::apply(Vector change, const Boundary &boundary, const Production &production,
                         const int n_cycles, const Accuracy &accuracy)
{
  if (!is_active)
    return change;
  Vector lost = lost_particles(change, boundary, production);
  if (!multigrids.empty()) {
    const Vector error = descend(change, boundary, lost);
    coupling.add_transfers(error, lost, Transfers::all);
    if (coupling.block.has_production)
      lost += production.source_of_change(error);
    assign(change, change + error);
  }
  add_diffused(diffuse(lost, production.is_eigenvalue, n_cycles, accuracy), boundary, change);
  return change;
}

Vector Correction::apply_diffusion(Vector change, const Boundary &boundary,
                                   const Production &production)
{
  Assert(!coupling.is_coupled(), dealii::ExcMessage("It is for a single group."));
  constexpr double tolerance = 1e-3;
  if (is_active)
    add_diffused(
      accelerators[0].diffusion().solve(lost_particles(change, boundary, production), tolerance),
      boundary, change);
  return change;
}

std::optional<Vector> Correction::spread(const Vector &lost, const double negligible,
                                         const Vector &sizes)
{
  constexpr double finest_accuracy = 1e-6, loosest_accuracy = 0.1;
  const double count = std::abs(coupling.integral(lost));
  if (!(count > negligible) || (coupling.is_coupled() && !coupled))
    return std::nullopt;
  const double accuracy = std::clamp(negligible / count, finest_accuracy, loosest_accuracy);
  return coupled ? coupled->solve(lost, /*is_eigenvalue=*/false, {accuracy, sizes})
                 : accelerators[0].diffusion().solve(lost, accuracy);
}

double Correction::n_visits() const
{
  constexpr double without_count = 100.; // As in a moderator, or a core that is far from critical.
  return coupling.is_coupled() ? counted_visits.value_or(without_count) : 1.;
}

void Correction::count_visits(const Vector &x, const bool is_eigenvalue)
{
  if (!coupled || counted_visits)
    return;

  // If all that leaves each group came back into it, its flux would grow by this factor.
  const Layout layout = coupling.layout(coupling.space.n_dofs());
  const Vector fluxes = coupling.fluxes_of(x), sizes = layout.sizes(fluxes);
  Vector removed(layout.size());
  for (int i = 0; i < coupling.n_groups(); ++i) {
    const Transport &transport = groups[i].transport;
    layout.part(removed, i) = transport.medium.absorption * layout.part(fluxes, i) +
                              transport.shift * layout.part(fluxes, i);
  }
  const Vector visits = coupled->solve(removed, is_eigenvalue, {GroupDiffusion::rough, sizes});
  if (sizes.norm() > 0.)
    counted_visits = std::max(1. * coupling.n_groups(), layout.norms(visits).norm() / sizes.norm());
}
} // namespace ranksweep::internal
