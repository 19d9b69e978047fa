#include <ranksweep/internal/passes/cost_model.h>

#include <ranksweep/internal/base/machine.h>

namespace ranksweep::internal
{
namespace
{
// The time of each kind of work, in units of about 2 ns on an AVX2 core. Only their ratios matter,
// and a wrong one costs time, never accuracy. The benchmark of the automatic method checks them.

/// One cell and direction of a sweep: a part that is fixed, and one for each operation. With s
/// coefficients there are s of those in modes, 2s more for each mode of an axis in the transforms,
/// s² with a shared inverse, and s³ in elimination. The series for a smooth σ takes a fixed number
/// of times s².
constexpr double cell_fixed = 0.3, in_place_fixed = 1.;
constexpr double mode_operation = 0.3, product_operation = 1. / 20., in_place_operation = 1. / 40.;
constexpr double series_factor = 13.;

/// A sample is swept twice, in groups that are narrower and so less efficient.
constexpr double sweeps_per_sample = 2.3;
constexpr double sketch_entry = 0.25;  ///< Adding one coefficient of a derivative to the sketch.
constexpr double blas_operation = 0.1; ///< A multiplication and addition in the reflections.
constexpr double copy_operations = 40; ///< Moving a row of the sketch, in such operations.

/// The fit of one direction by r samples: a part that is fixed, and one for each of the r³
/// operations of the Cholesky factorisation and the r² entries of each block.
constexpr double fit_fixed = 200., cholesky_operation = 0.01, block_entry = 0.12;
constexpr double refits_per_sample = 4.; ///< Directions that fail are fitted again.

/// With mirrors, one entry of a direction's inflow and of its sketch, and a sample's part in that.
constexpr double mirror_entry = 4., mirror_operation = 0.05;

/// Relative costs. A failed try is paid for out of the passes that follow, so a problem that needs
/// only one pass risks little.
constexpr double usual_budget = 0.6, single_pass_budget = 0.1, proven_budget = 0.9;

/// Where a full ψ takes these shares of the memory, twice the time is worth it, and any time.
constexpr double large_share = 0.05, large_budget = 2., too_large_share = 0.5;

double sweep_cost(const Transport &transport, const bool only_sums)
{
  const Space &space = transport.phase_space.space;
  const CellTable::Solves &solves = transport.table.solves(only_sums);
  const double s = space.dofs_per_cell, in_modes = mode_operation * s,
               transforms = product_operation * 2. * s * space.line.n * space.dim;
  return static_cast<double>(space.grid.n_global_cells()) *
         (cell_fixed + solves.in_modes * in_modes + solves.transformed * (in_modes + transforms) +
          solves.by_inverse * product_operation * s * s +
          solves.in_place *
            (in_place_fixed + in_place_operation * s * s * std::min(s, series_factor)));
}
} // namespace

int sketch_rows_for(const int n_samples)
{
  // Four rows a sample keep the sketched residuals within a factor of about 1.5 of the true ones.
  int rows = 512;
  while (rows < 4 * n_samples)
    rows *= 2;
  return rows;
}

double relative_sketch_cost(const Transport &transport, const int n_samples)
{
  const PhaseSpace &phase_space = transport.phase_space;
  const double dim = phase_space.dim, s = phase_space.space.dofs_per_cell;
  const auto n_cells = static_cast<double>(phase_space.grid.n_global_cells());
  const double r = n_samples, n_rows = sketch_rows_for(n_samples);
  const double n_directions = phase_space.directions_per_octant();

  const double sweep = sweep_cost(transport, phase_space.order == 0);
  const double sample = sweeps_per_sample * sweep_cost(transport, false) +
                        sketch_entry * n_cells * dim * s +
                        blas_operation * n_rows * dim * (dim * r + copy_operations);
  double fit = fit_fixed + cholesky_operation * r * r * r + block_entry * (dim + 1.) * dim * r * r;
  if (phase_space.domain.returns_particles())
    fit += n_rows * (mirror_entry + mirror_operation * r) +
           mirror_entry * n_cells * s / phase_space.grid.n_base_cells(0);
  // All ranks share the sweeps, but a fit is made by one.
  fit *= std::max(1., 1. * phase_space.communicator.size() / phase_space.n_octants());
  return (r * sample + (n_directions + refits_per_sample * r) * fit) / (n_directions * sweep);
}

SketchBudget::SketchBudget(const Transport &transport, const int n_stored_fluxes)
{
  const PhaseSpace &phase_space = transport.phase_space;
  const Communicator &communicator = phase_space.communicator;
  const double share = 8. * n_stored_fluxes * phase_space.n_directions() *
                       static_cast<double>(phase_space.space.n_global_dofs()) /
                       (memory_per_rank(communicator) * communicator.size());
  if (share > too_large_share)
    return;
  if (share > large_share) {
    limit = large_budget;
    return;
  }

  const bool iterates = communicator.max(transport.medium.scattering.local_max()) > 0.;
  limit = iterates ? usual_budget : single_pass_budget;
  if (!allows(transport, 3 * first_pack, false)) // Hardly any problem needs fewer samples.
    limit = 0.;
}

bool SketchBudget::allows(const Transport &transport, const int n_samples,
                          const bool has_paid) const
{
  return relative_sketch_cost(transport, n_samples) <=
         (has_paid ? std::max(limit, proven_budget) : limit);
}
} // namespace ranksweep::internal
