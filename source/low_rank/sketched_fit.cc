#include <ranksweep/internal/low_rank/sketched_fit.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/low_rank/normal_equations.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
namespace
{
/// The failed directions that are gathered before samples are chosen among them. More would give a
/// better choice, but each costs a fit.
constexpr int n_candidates = 32;

/// Directions are fitted in batches. The first has n_candidates, as early on nearly all fail. Later
/// ones are larger, as then most pass.
constexpr int later_batch_size = 3 * n_candidates;

/// A residual that adds less than this fraction of the tolerance to those of the samples already
/// chosen is likely to pass once they are swept. The value is empirical.
constexpr double least_novelty = 0.5;

/// Two Gram-Schmidt projections make a vector orthogonal to working precision.
constexpr int n_projections = 2;

/// About ten machine epsilons: the fraction of a vector's length below which it has no digits.
constexpr double round_off = 2e-15;
} // namespace

SketchedFit::SketchedFit(const Matrix &cosines, const Factors &sketched_sources,
                         const double wanted_tolerance, const std::uint64_t seed)
  : n_terms(1 + static_cast<int>(cosines.rows())), offsets(Matrix::Ones(n_terms, cosines.cols())),
    sources(reflections.absorb(sketched_sources.left) * sketched_sources.right),
    tolerance(std::max(wanted_tolerance, round_off * sources.colwise().norm().maxCoeff())),
    terms(n_terms)
{
  AssertDimension(sources.cols(), cosines.cols());
  offsets.bottomRows(n_terms - 1) = cosines.colwise() - cosines.rowwise().mean();
  std::mt19937_64 random(seed);
  pending = draw(sequence(0, static_cast<int>(cosines.cols())), cosines.cols(), random);
}

void SketchedFit::add_samples(const std::vector<int> &directions, const Matrix &derivatives)
{
  AssertDimension(derivatives.cols(), (n_terms - 1) * length(directions));
  const Matrix coordinates = reflections.absorb(derivatives);
  for (Matrix &term : terms)
    pad(term, coordinates.rows(), rank());
  pad(to_samples, length(samples) + length(directions), rank());

  for (int i = 0; i < length(directions); ++i) {
    AssertIndexRange(directions[i], offsets.cols());
    std::vector<Vector> images(n_terms, Vector::Zero(coordinates.rows()));
    images[0].head(sources.rows()) = sources.col(directions[i]);
    for (int a = 1; a < n_terms; ++a) {
      images[a] = coordinates.col(i * (n_terms - 1) + a - 1);
      images[0] -= offsets(a, directions[i]) * images[a];
    }
    add_column(length(samples) + i, std::move(images));
  }
  append(samples, directions);
  pending = without(pending, directions);
  pad(solutions, rank(), offsets.cols());
  form_normal_blocks();
}

/// Orthonormalises a sample's first image, and makes the same combination of its other images.
void SketchedFit::add_column(const int sample, std::vector<Vector> images)
{
  const int r = rank();
  const double negligible = std::max(round_off * images[0].norm(), source_accuracy * tolerance);
  Vector overlap = Vector::Zero(r);
  for (int projection = 0; projection < n_projections && r > 0; ++projection) {
    const Vector more = terms[0].transpose() * images[0];
    images[0] -= terms[0] * more;
    overlap += more;
  }
  const double alpha = images[0].norm();
  if (!(alpha > negligible))
    return;

  const auto extend = [&](Matrix &matrix, const Vector &column) {
    matrix.conservativeResize(Eigen::NoChange, r + 1);
    matrix.col(r) = column / alpha;
  };
  extend(terms[0], images[0]);
  for (int a = 1; a < n_terms; ++a)
    extend(terms[a], images[a] - terms[a] * overlap);
  extend(to_samples, Vector::Unit(to_samples.rows(), sample) - to_samples * overlap);
}

/// A direction's matrix is Σ_a w_a T_a, for its offsets w and the terms T. So its normal matrix is
/// Σ_{b ≤ a} w_a w_b N_ab, with N_aa = T_aᵀ T_a and N_ab = T_aᵀ T_b + T_bᵀ T_a for all directions.
void SketchedFit::form_normal_blocks()
{
  const Index r = rank();
  joined_terms.resize(terms[0].rows(), n_terms * r);
  for (int a = 0; a < n_terms; ++a)
    joined_terms.middleCols(a * r, r) = terms[a];

  normal_blocks.resize(n_terms * (n_terms + 1) / 2, r * (r + 1) / 2);
  for (int a = 0, block = 0; a < n_terms; ++a)
    for (int b = 0; b <= a; ++b, ++block) {
      const Matrix gram = terms[a].transpose() * terms[b];
      for (Index i = 0, entry = 0; i < r; ++i)
        for (Index j = 0; j <= i; ++j)
          normal_blocks(block, entry++) = a == b ? gram(j, i) : gram(j, i) + gram(i, j);
    }
}

Matrix SketchedFit::fit(const std::vector<int> &directions)
{
  const Index r = rank(), count = length(directions);
  const Matrix weights = offsets(Eigen::indexing::all, directions);
  Matrix residuals = sources(Eigen::indexing::all, directions);
  Matrix spread = joined_terms.topRows(sources.rows()).transpose() * residuals;

  Matrix x = Matrix::Zero(r, count), block_weights(normal_blocks.rows(), count);
  for (int a = 0, block = 0; a < n_terms; ++a) {
    x += spread.middleRows(a * r, r) * weights.row(a).asDiagonal();
    for (int b = 0; b <= a; ++b)
      block_weights.row(block++) = weights.row(a).cwiseProduct(weights.row(b));
  }
  solve_normal_equations(rank(), static_cast<int>(normal_blocks.rows()), length(directions),
                         normal_blocks.data(), block_weights.data(), x.data());
  solutions(Eigen::indexing::all, directions) = x;

  // The residual is formed anew: the normal equations would give only half of its digits.
  for (int a = 0; a < n_terms; ++a)
    spread.middleRows(a * r, r) = x * weights.row(a).asDiagonal();
  pad(residuals, joined_terms.rows(), count);
  residuals.noalias() -= joined_terms * spread;
  return residuals;
}

std::vector<int> SketchedFit::next_samples(const int max_count)
{
  Assert(max_count > 0, dealii::ExcMessage("An empty result must mean that all have passed."));
  std::vector<int> failed;
  Matrix failed_residuals(joined_terms.rows(), n_candidates + later_batch_size);
  int n_seen = 0;
  worst = 0.;
  while (n_seen < length(pending) && length(failed) < n_candidates) {
    const std::vector<int> batch =
      slice(pending, n_seen, n_seen == 0 ? n_candidates : later_batch_size);
    n_seen += length(batch);
    const Matrix residuals = fit(batch);
    for (int i = 0; i < length(batch); ++i) {
      const double residual = residuals.col(i).norm();
      worst = std::max(worst, residual);
      if (!(residual <= tolerance)) {
        failed_residuals.col(length(failed)) = residuals.col(i);
        failed.push_back(batch[i]);
      }
    }
  }
  pending.erase(pending.begin(), pending.begin() + n_seen);
  append(pending, failed);

  std::vector<int> chosen;
  for (const int i : select_columns(failed_residuals.leftCols(length(failed)), max_count,
                                    least_novelty * tolerance))
    chosen.push_back(failed[i]);
  return chosen.empty() ? slice(failed, 0, max_count) : chosen;
}

Matrix SketchedFit::coefficients() const
{
  Assert(pending.empty(), dealii::ExcMessage("Some directions have not passed yet."));
  Matrix result = to_samples * solutions;
  result(Eigen::indexing::all, samples) = Matrix::Identity(length(samples), length(samples));
  return result;
}
} // namespace ranksweep::internal
