#include <ranksweep/internal/iterations/anderson_mixing.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/long_vectors.h>

namespace ranksweep::internal
{
Vector AndersonMixing::step(const Vector &update)
{
  // Each remembered step keeps two vectors. Combinations below the share are round-off.
  constexpr int memory = 4;
  constexpr double least_share = 1e-12;
  if (!steps.empty())
    changes.push_back(evaluated(update - last_update));
  if (length(steps) > memory) {
    steps.pop_front();
    changes.pop_front();
  }
  last_update = update;

  // The combination of the changes that is nearest to the update, by the scaled normal equations.
  const int n = length(changes);
  Matrix products(n, n + 1);
  for (int i = 0; i < n; ++i)
    for (int j = 0; j <= n; ++j)
      products(i, j) = changes[i].dot(j < n ? changes[j] : update);
  communicator.sum_each(products);

  Vector result = update;
  if (n > 0 && products.allFinite() && products.diagonal().minCoeff() > 0.) {
    const Vector scales = products.diagonal().cwiseSqrt().cwiseInverse();
    const Svd factors = svd(scales.asDiagonal() * products.leftCols(n) * scales.asDiagonal());
    for (int k = 0; k < n && factors.values[k] > least_share * factors.values[0]; ++k) {
      const double amount =
        factors.u.col(k).dot(scales.cwiseProduct(products.col(n))) / factors.values[k];
      for (int i = 0; i < n; ++i)
        assign(result, result - amount * scales[i] * factors.vt(k, i) * (steps[i] + changes[i]));
    }
  }
  return steps.emplace_back(std::move(result));
}
} // namespace ranksweep::internal
