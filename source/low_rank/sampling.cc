#include <ranksweep/internal/low_rank/sampling.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/random.h>

#include <deal.II/base/exceptions.h>

namespace ranksweep::internal
{
std::vector<int> random_candidates(const SamplingState &state)
{
  return draw(state.unsampled, state.n_candidates, state.random);
}

std::vector<int> deim_points(const Matrix &coefficients)
{
  // They are the pivots of the Gaussian elimination of the basis.
  return pivot_rows(svd(coefficients).vt.transpose());
}

std::vector<int> deim_candidates(const SamplingState &state, const std::vector<int> &points)
{
  std::vector<int> candidates = without(points, without(points, state.unsampled));
  append(candidates, draw(without(state.unsampled, candidates),
                          std::max(0, state.n_candidates - length(candidates)), state.random));
  return candidates;
}

void check_candidates(const std::vector<int> &candidates, const SamplingState &state)
{
  if (candidates.empty() ||
      without(state.unsampled, candidates).size() + candidates.size() != state.unsampled.size())
    throw std::invalid_argument(
      "A sampling rule must return one or more different directions out of the unsampled ones.");
}

Index first_largest(const Vector &values)
{
  Assert(values.size() > 0, dealii::ExcMessage("There are no values to choose from."));

  // A small residual is a difference of large terms, so equal ones may agree to a few digits only.
  constexpr double relative_tie = 1e-6;
  const double threshold = (1. - relative_tie) * values.maxCoeff();
  for (Index i = 0; i < values.size(); ++i)
    if (values[i] >= threshold)
      return i;
  return 0;
}

std::vector<int> largest(const std::vector<int> &candidates, Vector residuals, const int count)
{
  AssertDimension(residuals.size(), candidates.size());
  std::vector<int> result;
  while (length(result) < std::min(count, length(candidates))) {
    const Index best = first_largest(residuals);
    result.push_back(candidates[best]);
    residuals[best] = -1.; // Below any norm, so it is not chosen again.
  }
  return result;
}
} // namespace ranksweep::internal
