#include <ranksweep/internal/low_rank/galerkin_solver.h>

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/low_rank/sampling.h>
#include <ranksweep/internal/low_rank/truncation.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
namespace
{
/// Candidates whose residuals are all below this fraction of the tolerance are taken to have none.
/// Residuals fall gradually as the basis grows, so ordinary ones pass by a far smaller margin.
constexpr double blind_fraction = 1e-4;

/// With a residual tolerance that the user has set, only a gross miss is reason to depart from the
/// paper: a residual of this many times the tolerance. The value is empirical.
constexpr double gross_miss = 3000.;

/// The directions that are solved together. Their reduced solutions are expanded in one pass over
/// the basis, and take this many vectors of memory.
constexpr int directions_per_batch = 32;
} // namespace

GalerkinSolver::GalerkinSolver(TransportOperator &transport, const LowRankSettings &settings,
                               SamplingRule rule, const Communicator &communicator)
  : transport(transport), settings(settings), rule(std::move(rule)), communicator(communicator),
    n_rows(static_cast<Index>(transport.n_dofs())), random(settings.seed),
    spatial_basis(communicator, n_rows, settings), operators(transport, communicator)
{
}

void GalerkinSolver::clear()
{
  spatial_basis.clear();
  sampled_directions.clear();
  all_coefficients.resize(0, length(transport.directions()));
  common_source = transport.has_isotropic_source() ? sources_of({0}) : Matrix();
}

/// The inner loop of Section 3.1, with the stopping test of Section 3.3.
Vector GalerkinSolver::solve(const std::vector<int> &directions,
                             const std::vector<int> &first_samples,
                             const InnerTolerances &tolerances, Vector old_flux)
{
  AssertDimension(old_flux.size(), n_rows);
  Assert(all_coefficients.cols() == length(transport.directions()),
         dealii::ExcMessage("Call clear() before the first solve of a pass."));
  Assert(without(directions, sequence(0, length(transport.directions()))).empty(),
         dealii::ExcMessage("A direction is out of range."));
  Assert(without(first_samples, directions).empty(),
         dealii::ExcMessage("The first samples must be among the directions."));

  const int p = settings.n_samples_per_step;
  unsampled = directions;
  sample(first_samples.empty() ? draw(unsampled, p, random) : first_samples);

  while (!unsampled.empty()) {
    // Section 3.2: of q candidates, the p with the largest residuals are swept next.
    const std::vector<int> candidates = choose_candidates();
    const Vector residuals = solve_projected(candidates, /*with_residuals=*/true);
    if (on_step)
      on_step(residuals.maxCoeff());
    std::vector<int> next = largest(candidates, residuals, p);

    const double residual = tolerances.bound_the_error
                              ? mean_residual(directions, candidates, residuals)
                              : residuals.maxCoeff();
    if (residual <= tolerances.residual) { // Equation (3.7).
      solve_projected(without(unsampled, candidates), /*with_residuals=*/false);
      Vector flux = scalar_flux(directions);
      if (norm(communicator, flux - old_flux) <= tolerances.flux) { // Equation (3.9).
        next = overlooked(directions, residuals, tolerances);
        if (next.empty())
          return flux;
      }
      old_flux = flux;
    }
    sample(next);
  }
  return scalar_flux(directions); // Every direction has been swept, so this is exact.
}

/// Steps 1 and 2 of Section 3.1: the sweeps (3.2), and the update (3.3) of the basis.
void GalerkinSolver::sample(const std::vector<int> &directions)
{
  Matrix snapshots(n_rows, length(directions));
  transport.sweep_many(directions, view(snapshots));
  append(sampled_directions, directions);
  unsampled = without(unsampled, directions);

  const Index old_size = spatial_basis.size();
  const Basis::Growth growth = spatial_basis.add(snapshots);
  if (growth.change)
    all_coefficients = product(*growth.change, all_coefficients);
  pad(all_coefficients, spatial_basis.size(), all_coefficients.cols());
  all_coefficients(Eigen::indexing::all, directions) = growth.coordinates;

  update_projections(growth.change ? 0 : old_size);
}

/// Section 3.4: only what involves a new column of the basis is projected.
void GalerkinSolver::update_projections(const Index n_kept)
{
  const Index n_new = spatial_basis.size() - n_kept;
  operators.update(spatial_basis.columns(), n_kept);
  if (common_source.cols() > 0) {
    projected_source.conservativeResize(spatial_basis.size());
    projected_source.tail(n_new) =
      inner_products(communicator, spatial_basis.columns().rightCols(n_new), common_source);
  }
}

/// The random candidates of Section 3.2, or the alternatives of Remarks 3.1 (DEIM) and 3.2
/// (greedy).
std::vector<int> GalerkinSolver::choose_candidates()
{
  SamplingState state{transport.directions(), sampled_directions, unsampled, settings.n_candidates,
                      random};
  if (rule)
    return ask_rule(state);
  if (settings.sampling == Sampling::deim) {
    solve_projected(unsampled, /*with_residuals=*/false);
    std::vector<int> points = deim_points(all_coefficients);
    communicator.broadcast(points);
    return deim_candidates(state, points);
  }
  return settings.sampling == Sampling::greedy ? unsampled : random_candidates(state);
}

std::vector<int> GalerkinSolver::ask_rule(SamplingState &state)
{
  state.residuals = [&](const std::vector<int> &directions) {
    check_unsampled(directions, state);
    const Vector norms = solve_projected(directions, /*with_residuals=*/true);
    return std::vector<double>(norms.begin(), norms.end());
  };
  state.coefficients = [&] {
    solve_projected(unsampled, /*with_residuals=*/false);
    return to_full_matrix(all_coefficients);
  };
  std::vector<int> candidates = rule(state);
  communicator.broadcast(candidates);
  if (candidates.empty())
    throw std::invalid_argument("A sampling rule must return at least one direction.");
  check_unsampled(candidates, state);
  return candidates;
}

/// The weighted mean over the directions, if the unsampled ones are like the `known` among them.
/// The samples have no residual.
double GalerkinSolver::mean_residual(const std::vector<int> &directions,
                                     const std::vector<int> &known, const Vector &residuals) const
{
  const auto weights = [&](const std::vector<int> &which) {
    Vector result(length(which));
    for (int i = 0; i < length(which); ++i)
      result[i] = transport.directions()[which[i]].weight;
    return result;
  };
  return weights(unsampled).sum() / weights(directions).sum() * weights(known).dot(residuals) /
         weights(known).sum();
}

/// This check is not in the paper. A few candidates may miss the poor directions. Some even have no
/// residual whatever the basis: the duplicates of samples, and those with no source.
std::vector<int> GalerkinSolver::overlooked(const std::vector<int> &directions,
                                            const Vector &candidate_residuals,
                                            const InnerTolerances &tolerances)
{
  const bool were_blind = candidate_residuals.maxCoeff() <= blind_fraction * tolerances.residual;
  if (!were_blind && !tolerances.bound_the_error)
    return {};
  const Vector residuals = solve_projected(unsampled, /*with_residuals=*/true);
  if (tolerances.bound_the_error &&
      mean_residual(directions, unsampled, residuals) <= tolerances.residual)
    return {};
  const double slack = tolerances.bound_the_error ? 1. : gross_miss;
  const Index n_poor = (residuals.array() > slack * tolerances.residual).count();
  return largest(unsampled, residuals, std::min<int>(n_poor, settings.n_candidates));
}

/// Equation (3.4): Xᵀ (D_j + Σ_t) X c_j = Xᵀ b_j.
Vector GalerkinSolver::solve_projected(const std::vector<int> &directions,
                                       const bool with_residuals)
{
  const bool is_isotropic = common_source.cols() > 0;
  const int batch_size = std::max(directions_per_batch, communicator.size());
  Vector residuals(with_residuals ? length(directions) : 0);
  for (int first = 0; first < length(directions); first += batch_size) {
    const std::vector<int> batch = slice(directions, first, batch_size);
    const Matrix sources = is_isotropic ? Matrix() : sources_of(batch);
    const Matrix reduced = solve_dense(
      batch, is_isotropic ? projected_source.replicate(1, length(batch)).eval()
                          : inner_products(communicator, spatial_basis.columns(), sources));
    all_coefficients(Eigen::indexing::all, batch) = reduced;
    if (with_residuals)
      residuals.segment(first, length(batch)) =
        residual_norms(batch, reduced, is_isotropic ? common_source : sources);
  }
  return residuals;
}

/// The systems are dealt out to the MPI processes, and there to the threads.
Matrix GalerkinSolver::solve_dense(const std::vector<int> &directions,
                                   Matrix right_hand_sides) const
{
  AssertDimension(right_hand_sides.cols(), directions.size());
  parallel_for(length(directions), [&](const int i) {
    if (i % communicator.size() == communicator.rank())
      solve_in_place(operators.matrix(transport.directions()[directions[i]]),
                     right_hand_sides.col(i));
    else
      right_hand_sides.col(i).setZero();
  });
  communicator.sum_each(right_hand_sides);
  return right_hand_sides;
}

/// Equation (3.5): the 2-norms of b_j - (D_j + Σ_t) X c_j, where b_j is the source that a sweep
/// would have. `sources` has a column for each direction, or one for all.
Vector GalerkinSolver::residual_norms(const std::vector<int> &directions, const Matrix &reduced,
                                      const Matrix &sources) const
{
  const Matrix psi = product(spatial_basis.columns(), reduced);
  Vector squares(length(directions)), residual(n_rows), term(n_rows);
  for (int i = 0; i < length(directions); ++i) {
    transport.apply_total(view(psi.col(i)), view(term));
    residual = sources.col(i % sources.cols()) - term;
    const Direction &direction = transport.directions()[directions[i]];
    for (int k = 0; k < transport.n_terms(); ++k)
      for (const bool transposed : {false, true})
        if (const double factor = transport.term_factor(k, transposed, direction); factor != 0.) {
          transport.apply_term(k, transposed, view(psi.col(i)), view(term));
          residual -= factor * term;
        }
    squares[i] = residual.squaredNorm();
  }
  communicator.sum_each(squares);
  if (!squares.allFinite())
    throw SharedFailure("a low-rank residual is not finite. Try Solver/Method = full rank.");
  return squares.cwiseSqrt();
}

Matrix GalerkinSolver::sources_of(const std::vector<int> &directions)
{
  Matrix sources(n_rows, length(directions));
  transport.source_many(directions, view(sources));
  return sources;
}

/// Equation (3.8): φ = X (C w), over the given directions.
Vector GalerkinSolver::scalar_flux(const std::vector<int> &directions) const
{
  Vector mean = Vector::Zero(spatial_basis.size());
  for (const int j : directions)
    mean += transport.directions()[j].weight * all_coefficients.col(j);
  return product(spatial_basis.columns(), mean);
}
} // namespace ranksweep::internal
