#pragma once

#include <ranksweep/internal/base/long_vectors.h>
#include <ranksweep/internal/base/ratio.h>

namespace ranksweep::internal
{
/// How an iterate is laid out: a *part* for each group, which begins with φ. Any higher moments
/// follow that, and then the lagged traces of faces. The norms are collective.
struct Layout {
  Index size() const { return n_groups * part_size; }

  template <typename Iterate>
  auto part(Iterate &&x, const int group) const
  {
    return x.segment(group * part_size, part_size);
  }

  template <typename Iterate>
  auto flux(Iterate &&x, const int group) const
  {
    return x.segment(group * part_size, flux_size);
  }

  /// The norm of each part.
  template <typename Iterate>
  Vector norms(const Iterate &x) const
  {
    Vector squares(n_groups);
    for (int g = 0; g < n_groups; ++g)
      squares[g] = local_squared_norm(part(x, g));
    communicator.sum_each(squares);
    return squares.cwiseSqrt();
  }

  /// What the error of each group is relative to: the norm of its φ, unless that is faint.
  template <typename Iterate>
  Vector sizes(const Iterate &x) const
  {
    Vector squares(n_groups);
    for (int g = 0; g < n_groups; ++g)
      squares[g] = local_squared_norm(flux(x, g));
    communicator.sum_each(squares);
    return raise_faint(squares.cwiseSqrt());
  }

  Vector raise_faint(const Vector &sizes) const
  {
    return sizes.cwiseMax(faint_share * sizes.maxCoeff());
  }

  /// That of the iterates without their fast entries.
  Layout slow() const
  {
    return {communicator, n_groups, part_size - n_fast, flux_size, faint_share};
  }

  /// Calls `use(group, in x, in slow)` for the runs of entries that x shares with an iterate of
  /// slow().
  template <typename Iterate, typename Slow, typename Use>
  void pair_slow(Iterate &&x, Slow &&slow_x, const Use &use) const
  {
    const Index n_after = part_size - first_fast - n_fast;
    for (int g = 0; g < n_groups; ++g) {
      use(g, part(x, g).head(first_fast), slow().part(slow_x, g).head(first_fast));
      use(g, part(x, g).tail(n_after), slow().part(slow_x, g).tail(n_after));
    }
  }

  /// Multiplies each part by its factor.
  Vector scaled(Vector x, const Vector &factors) const
  {
    for (int g = 0; g < n_groups; ++g)
      assign(part(x, g), factors[g] * part(x, g));
    return x;
  }

  /// Likewise, in a copy.
  Vector scaled_copy(const Vector &x, const Vector &factors) const
  {
    Vector result = fresh_vector(x.size());
    for (int g = 0; g < n_groups; ++g)
      assign(part(result, g), factors[g] * part(x, g));
    return result;
  }

  Communicator communicator;
  int n_groups;
  Index part_size, flux_size;
  double faint_share = 0.; ///< A group counts as at least this share of the brightest.

  /// The entries of a part that the passes alone damp well.
  Index first_fast = 0, n_fast = 0;
};

/// The largest ratio of an entry of a to that of b, or NaN.
inline double largest_quotient(const Vector &a, const Vector &b)
{
  return a.binaryExpr(b, &ratio).maxCoeff<Eigen::PropagateNaN>();
}
} // namespace ranksweep::internal
