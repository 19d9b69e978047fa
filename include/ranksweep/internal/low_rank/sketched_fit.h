#pragma once

#include <ranksweep/internal/low_rank/column_selection.h>

#include <cstdint>

namespace ranksweep::internal
{
/// Fits all directions of one octant by the sweeps y_i of a few, seeing only their sketches.
///
/// Direction j gets the combination of the y_i that minimises ‖S (b_j - A_j Σ c_i y_i)‖. Within an
/// octant, A_j y_i = b_i + Σ_d (μ_jd - μ_id) D_d y_i, so the sketches of the sources and of the
/// derivatives D_d y_i are all it takes. Those are turned into short coordinates as they come, and
/// then a direction costs O(r³), whatever the sizes of the mesh and of the sketch.
class SketchedFit
{
public:
  /// @param cosines μ_jd = |Ω_d|, a column a direction
  /// @param sources S b_j, a column a direction
  /// @param tolerance on the sketched residual of each direction
  SketchedFit(const Matrix &cosines, const Factors &sources, double tolerance, std::uint64_t seed);

  /// Takes in sweeps. Column dim · i + d of `derivatives` is S D_d y for the i-th of them.
  void add_samples(const std::vector<int> &directions, const Matrix &derivatives);

  /// Retires directions whose residual passes until enough have failed to choose from, and returns
  /// up to `max_count` of those with large and independent residuals. Empty if all have passed.
  std::vector<int> next_samples(int max_count);

  /// The combinations, with a row a sample and a column a direction. Call it when all have passed.
  Matrix coefficients() const;

  /// The number of independent samples: a matrix rank, r above.
  int rank() const { return static_cast<int>(to_samples.cols()); }

  /// The largest residual that next_samples() last saw.
  double largest_residual() const { return worst; }

private:
  void add_column(int sample, std::vector<Vector> images);
  void form_normal_blocks();

  /// Fits the directions, and returns their residuals.
  Matrix fit(const std::vector<int> &directions);

  const int n_terms;
  Matrix offsets; ///< 1, then the cosines minus their mean: the weights of the terms.
  Reflections reflections;
  Matrix sources;
  double tolerance;

  /// With Z = Y · to_samples: first A Z for the mean direction, which is orthonormal, then D_d Z.
  std::vector<Matrix> terms;
  Matrix to_samples;
  Matrix joined_terms, normal_blocks;

  std::vector<int> samples, pending;
  Matrix solutions; ///< In the basis Z, a column a direction.
  double worst = 0.;
};

/// Errors in the sketched sources must stay below this fraction of the tolerance, so that they
/// hardly change whether a direction passes. The value is empirical.
constexpr double source_accuracy = 0.03;
} // namespace ranksweep::internal
