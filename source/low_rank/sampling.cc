#include <ranksweep/internal/low_rank/sampling.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/random.h>

#include <deal.II/base/exceptions.h>

std::vector<int> ranksweep::SamplingState::draw(const std::vector<int> &among,
                                                const int count) const
{
  return internal::draw(among, std::max(0, count), random);
}

namespace ranksweep::internal
{
std::vector<int> random_candidates(const SamplingState &state)
{
  return state.draw(state.unsampled, state.n_candidates);
}

std::vector<int> deim_points(const Matrix &coefficients)
{
  // They are the pivots of the Gaussian elimination of the basis.
  return pivot_rows(svd(coefficients).vt.transpose());
}

std::vector<int> deim_candidates(const SamplingState &state, const std::vector<int> &points)
{
  std::vector<int> candidates = without(points, without(points, state.unsampled));
  append(candidates,
         state.draw(without(state.unsampled, candidates), state.n_candidates - length(candidates)));
  return candidates;
}

void check_unsampled(const std::vector<int> &directions, const SamplingState &state)
{
  if (without(state.unsampled, directions).size() + directions.size() != state.unsampled.size())
    throw std::invalid_argument(
      "A sampling rule must name different directions out of the unsampled ones.");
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
