#pragma once

#include <ranksweep/internal/low_rank/greedy_factors.h>
#include <ranksweep/internal/low_rank/train.h>

namespace ranksweep::internal
{
/// Makes the train of one patch and octant. It first splits off the energy, and then the space from
/// what is left, each time by greedy samples and one truncation. The work is done in `Real`.
template <typename Real>
class PatchCompressor
{
public:
  explicit PatchCompressor(const Batches &batches) : batches(batches) {}

  /// Begins a patch, given its φ with a column a group, and the root mean square error that each
  /// group may get. No error is aimed at that is below the round-off of `Real`.
  void begin(Matrix scalar_fluxes, const Vector &allowed_errors);

  /// Takes in ψ of a group, as [row][lane]. The batches of each group must come in their order.
  void take(int group, int batch, const double *lanes);

  /// Once all have come.
  Train compress();

private:
  using RealMatrix = typename GreedyFactors<Real>::RealMatrix;

  Index n_rows() const { return means.rows(); }
  Index n_groups() const { return means.cols(); }
  Index mode_size() const { return n_rows() * batches.n_padded(); }

  /// Of the error of each group, in its unit.
  double allowed_square() const { return static_cast<double>(n_rows() * batches.n_directions); }

  Vector split_off_energy(Train &train);
  void split_off_space(Vector allowed, Train &train);

  const Batches batches;
  Matrix means;

  // Each group's rest ψ - φ is held in units of its allowed error, so that all count alike.
  std::vector<Unit> units;
  Vector squares;
  Real *rest = nullptr; ///< [pack of directions][row][group][lane]

  GreedyFactors<Real> in_energy; ///< Its rows are the groups.
  GreedyFactors<Real> in_space;  ///< Its rows are those of the patch.
};
} // namespace ranksweep::internal
