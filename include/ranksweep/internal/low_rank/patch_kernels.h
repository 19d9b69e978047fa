#pragma once

#include <ranksweep/internal/base/skinny.h>

#include <cstddef>
#include <utility>

// The dense code of local low rank. As in the sweep, each SIMD lane holds a direction.
namespace ranksweep::internal
{
/// The samples that one step of the compression takes.
constexpr int samples_per_step = 8;

/// A group of directions on a patch; see PatchFactors.
struct PatchGroup {
  std::ptrdiff_t n_rows, width; ///< The width is a multiple of the floats in a pack.
  double *lanes;                ///< [row][lane]
  Columns<const double> moments;
  Columns<const double> basis; ///< From the group's first direction on.
  double scale;
};

/// Real is float or double. A *rest* is laid out as [pack][row][lane], with packs of Real.
template <typename Real>
struct PatchKernels {
  int pack_size;

  /// Writes the first moment plus scale · spatial · angularᵀ to the lanes. The terms are added in
  /// their order, so the small ones should come first.
  void (*expand)(PatchGroup group, Columns<const Real> spatial, Columns<const Real> angular);

  /// Writes the rest (lanes - moments · basisᵀ) / scale for the first `count` lanes, and zeros for
  /// the others. `squares` gets the squared norm of each lane.
  void (*split)(PatchGroup group, std::ptrdiff_t count, Real *rest, Real *squares);

  /// Takes the span of orthonormal `samples`, which are laid out as [row][sample], out of one pack
  /// of a rest. It writes the overlaps, a column a sample, and the new `squares`.
  void (*deflate)(std::ptrdiff_t n_rows, const Real *samples, Real *rest, Columns<Real> overlaps,
                  Real *squares);
};

using KernelsByPrecision = std::pair<PatchKernels<float>, PatchKernels<double>>;

/// Those of the best instruction set that this processor has.
const KernelsByPrecision &best_patch_kernels();

template <typename Real>
const PatchKernels<Real> &kernels_for()
{
  return std::get<PatchKernels<Real>>(best_patch_kernels());
}
} // namespace ranksweep::internal
