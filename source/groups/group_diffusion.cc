#include <ranksweep/internal/groups/group_diffusion.h>

#include <ranksweep/internal/krylov/davidson.h>

namespace ranksweep::internal
{
namespace
{
/// The mode only serves as a guess and in the corrections.
constexpr double mode_accuracy = 0.02;

/// A smaller distance between the two largest k is round-off.
constexpr double least_mode_gap = 1e-12;

/// A correction that takes so many steps is used as it is.
constexpr int max_diffusion_steps = 800;

/// A smooth field that has none of the symmetries of a box, with a value for each own cell.
Vector lopsided_field(const Space &space)
{
  const Grid &grid = space.grid;
  Vector values = Vector::Zero(grid.n_cells());
  for (int d = 0; d < grid.dim; ++d) {
    const double lower = grid.edges(d).front(), length = grid.edges(d).back() - lower;
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      values[cell] += std::cos((4. + d) * (grid.center(cell)[d] - lower) / length);
  }
  return space.piecewise_constant(values);
}
} // namespace

GroupDiffusion::GroupDiffusion(const Coupling &coupling, std::vector<Member> given_members)
  : coupling(coupling), members(std::move(given_members)), space(coupling.space),
    layout(coupling.layout(space.n_dofs())), solver(layout, max_diffusion_steps),
    reached(coupling.exchange.n_groups(), true), returns(Vector::Zero(layout.n_groups))
{
  weigh_production({});
  std::vector<double> shifts(coupling.exchange.n_groups(), 0.);
  for (int i = 0; i < layout.n_groups; ++i)
    shifts[coupling.block.groups.first + i] = members[i].transport->shift;
  slow_mode = coupling.exchange.slow_mode(coupling.block.groups, shifts);
  if (slow_mode)
    make_collapsed_problem();
}

/// The one-group problem for the amplitude of the slow mode: the sum of the groups' equations.
void GroupDiffusion::make_collapsed_problem()
{
  const int n_cells = space.grid.n_cells();
  Vector shapes = coupling.zeros(), removal = Vector::Zero(n_cells), path = removal;
  for (int g = slow_mode->groups.first; g < slow_mode->groups.end; ++g) {
    const int i = g - coupling.block.groups.first;
    const Transport &transport = *members[i].transport;
    const Vector share = slow_mode->spectra.row(g - slow_mode->groups.first);
    layout.part(shapes, i) = space.piecewise_constant(share);
    for (int cell = 0; cell < n_cells; ++cell) {
      removal[cell] += share[cell] * (transport.medium.absorption.mean(cell) + transport.shift);
      path[cell] +=
        share[cell] * (members[i].diffusion ? 3. * members[i].diffusion->coefficient(cell)
                                            : 1. / void_floor(space.grid));
    }
  }
  Vector returned = Vector::Zero(space.n_dofs());
  add_returns(shapes, Transfers::all, returned);

  constexpr double least_share = 1e-12; // A closed box must lose something.
  collapsed_medium = {{space.dofs_per_cell, n_cells}, {space.dofs_per_cell, n_cells}};
  for (int cell = 0; cell < n_cells; ++cell) {
    const double lost =
      std::max(removal[cell] - space.cell_integral(returned, cell) / space.grid.volume(cell),
               least_share / path[cell]);
    collapsed_medium->absorption.append(lost);
    collapsed_medium->scattering.append(1. / path[cell] - lost);
  }
  if (slow_mode->losses) {
    collapsed_medium->absorption = *slow_mode->losses;
    collapsed_medium->transport = path.cwiseInverse();
  }
  collapsed = make_interior_penalty(members[0].transport->phase_space, *collapsed_medium, 0.);
}

/// Adds to one field all that the fluxes hand to the groups of the slow mode.
void GroupDiffusion::add_returns(const Vector &fluxes, const Transfers which, Vector &sum) const
{
  GroupTargets targets(coupling.exchange.n_groups(), nullptr);
  std::fill(targets.begin() + slow_mode->groups.first, targets.begin() + slow_mode->groups.end,
            sum.data());
  const GroupFields fields = coupling.fields(fluxes, slow_mode->groups);
  coupling.exchange.add_transfers(fields, targets, which);
  if (slow_mode->is_production)
    coupling.exchange.add_production(fields, targets);
}

Vector GroupDiffusion::apply_diffusion(const Vector &x) const
{
  Vector result = fresh_vector(x.size());
  for (int i = 0; i < layout.n_groups; ++i)
    if (members[i].diffusion)
      members[i].diffusion->apply(layout.part(x, i).data(), layout.part(result, i).data());
    else
      layout.part(result, i).setZero();
  return result;
}

void GroupDiffusion::adapt_to(const Vector &fluxes)
{
  if (!slow_mode || slow_mode->is_production)
    return;
  constexpr double largest_return = 0.3; // Larger ones are those of the slow mode.
  Vector gains = coupling.zeros();
  coupling.add_transfers(fluxes, gains, Transfers::up);
  const Vector losses = apply_diffusion(fluxes);
  has_large_returns = false;
  for (int i = 0; i < layout.n_groups; ++i) {
    const double returned = members[i].diffusion ? space.integral(layout.part(gains, i)) : 0.,
                 share = returned / (space.integral(layout.part(losses, i)) - returned);
    returns[i] = share > 0. && share < largest_return ? share : 0.;
    has_large_returns = has_large_returns || (returned != 0. && returns[i] == 0.);
  }
}

/// Adds to `foreseen` the returns that it has counted.
Vector GroupDiffusion::cycle_groups(Vector x, Vector &foreseen)
{
  coupling.solve_downwards(x, {0}, [&](const int i) {
    auto own = layout.part(x, i);
    if (!members[i].diffusion || !reached[coupling.block.groups.first + i]) {
      own.setZero();
      return;
    }
    // A small return in each of many groups compounds, so it is counted beforehand.
    if (returns[i] > 0.) {
      foreseen += returns[i] * own;
      own *= 1. + returns[i];
    }
    members[i].diffusion->cycle(own);
  });
  return x;
}

Vector GroupDiffusion::cycle(Vector source)
{
  Vector foreseen = Vector::Zero(space.n_dofs());
  Vector x = cycle_groups(std::move(source), foreseen);
  if (!uses_slow_mode())
    return x;

  // The source of the slow mode is what the pass over the groups has left out.
  Vector amplitude = -foreseen;
  add_returns(x, Transfers::up, amplitude);
  collapsed->cycle(amplitude);
  const auto by_cell = [&](auto &&field) {
    return field.reshaped(space.dofs_per_cell, space.grid.n_cells());
  };
  for (int g = slow_mode->groups.first; g < slow_mode->groups.end; ++g)
    if (const int row = g - slow_mode->groups.first; reached[g]) {
      auto own = layout.part(x, g - coupling.block.groups.first);
      if (slow_mode->shapes.empty())
        by_cell(own) += by_cell(amplitude) * slow_mode->spectra.row(row).asDiagonal();
      else
        own += slow_mode->shapes[row] * amplitude;
    }
  return x;
}

/// A x, less any other gains.
Vector GroupDiffusion::apply_losses(const Vector &x, std::optional<Vector> gains) const
{
  if (!gains)
    gains = coupling.zeros();
  coupling.add_transfers(x, *gains, Transfers::all);
  Vector losses = apply_diffusion(x);
  assign(losses, losses - *gains);
  return losses;
}

Vector GroupDiffusion::approximate(const Vector &source, const int n_cycles)
{
  Vector x = cycle(evaluated(source));
  for (int n = 1; n < n_cycles; ++n)
    x += cycle(evaluated(source - apply_losses(x)));
  return x;
}

Vector GroupDiffusion::solve(const Vector &source, const bool is_eigenvalue,
                             const Accuracy &accuracy)
{
  if (is_eigenvalue)
    find_mode();
  const auto apply = [&](const Vector &x) {
    return cycle(apply_losses(x, is_eigenvalue
                                   ? production->source_of_change(x, 1. / (1. + shift))
                                   : Vector(production_factor * production->births(x))));
  };
  Vector error = solver.solve(apply, cycle(evaluated(source)), accuracy);
  if (solver.has_converged() || !uses_slow_mode() || slow_mode->is_production || slow_mode_helps)
    return error;

  // Between thick materials with unlike spectra, the slow mode's jumps can stall the solve.
  slow_mode_helps = false;
  Vector without = solver.solve(apply, cycle(evaluated(source)), accuracy);
  slow_mode_helps = !solver.has_converged();
  return solver.has_converged() ? without : error;
}

Vector GroupDiffusion::guess(const Vector &source)
{
  // Faint groups need their sizes, and the second estimate knows the returns.
  Vector fluxes, unused = Vector::Zero(space.n_dofs());
  for (int round = 0; round < 2; ++round)
    adapt_to(fluxes = cycle_groups(source, unused));
  return solve(source, /*is_eigenvalue=*/false, {rough, layout.sizes(fluxes)});
}

void GroupDiffusion::weigh_production(Vector weights)
{
  production.emplace(coupling, /*is_eigenvalue=*/true, std::move(weights));
  k.reset();
}

double GroupDiffusion::find_mode()
{
  if (k)
    return *k;
  const auto losses = [&](const Vector &x) { return cycle(apply_losses(x)); };
  const auto births = [&](const Vector &x) { return cycle(production->births(x)); };
  const auto start = [&](const Vector &field) {
    return births(field.replicate(layout.n_groups, 1));
  };
  const DominantPair pair = davidson(layout.communicator, losses, births, start(space.one()),
                                     start(lopsided_field(space)), mode_accuracy);
  mode_gap = std::max(pair.gap, least_mode_gap);
  fundamental = pair.value / production->rate(pair.vector) * pair.vector;
  if (!(pair.value > 0.) || layout.communicator.any(!fundamental.allFinite()))
    throw SharedFailure("the diffusion problem has no fundamental mode. Check the cross sections, "
                        "or set Solver/Acceleration = none.");
  production->linearize_at(fundamental);
  return *(k = pair.value);
}

/// A correction divides the error in the second mode by its gap. If that of diffusion is far below
/// that of transport, as between two distant cores, the iteration overshoots and diverges.
/// Diffusion is not known to be right about such small gaps, so k is shifted away from them.
void GroupDiffusion::set_mismatch(const double mismatch)
{
  // Pairs of cores have mismatches of 0.1 to 0.2, and converge with shifts from 0.001 to 0.01.
  constexpr double share_of_mismatch = 0.02;
  find_mode();
  shift = share_of_mismatch * std::min(mismatch, 1.);
  solver.bound_gap(mode_gap + shift);
}
} // namespace ranksweep::internal
