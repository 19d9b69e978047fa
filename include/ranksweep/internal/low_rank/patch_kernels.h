#pragma once

#include <ranksweep/internal/base/skinny.h>

#include <cstddef>
#include <utility>

// The dense code of local low rank. As in the sweep, each SIMD lane holds a direction.
namespace ranksweep::internal
{
/// The samples that one step of the compression takes.
constexpr int samples_per_step = 8;

/// left · rightᵀ, as [row][lane]. Its terms are added in their order.
template <typename Real>
struct Product {
  std::ptrdiff_t n_rows, width; ///< The width is a multiple of the floats in a pack.
  Columns<const Real> left, right;
};

/// factor · (lanes - mean), where the lanes from `count` on are padding and count as zero.
struct Difference {
  std::ptrdiff_t n_rows, width, count;
  const double *lanes; ///< [row][lane]
  const double *mean;  ///< [row]
  double factor;
};

/// Real is float or double. A *pack* of a matrix is laid out as [row][lane], with one SIMD vector
/// of Real in each row.
template <typename Real>
struct PatchKernels {
  int pack_size;

  void (*multiply)(Product<Real> product, Real *result);

  /// The same, with a factor for each row.
  void (*expand)(Product<Real> product, const double *factors, double *result);

  /// Writes the difference pack after pack, with the rows `step` apart. Returns its squared norm
  /// without the factor.
  double (*split)(Difference difference, Real *result, std::ptrdiff_t step);

  /// Writes the squared norm of each lane of a pack.
  void (*measure)(std::ptrdiff_t n_rows, const Real *pack, Real *squares);

  /// Takes the span of orthonormal `samples`, which are laid out as [row][sample], out of a pack.
  /// It writes the overlaps, a column a sample, and the new `squares`. Unless `row_squares` is
  /// null, it adds to that pack the square of each new entry.
  void (*deflate)(std::ptrdiff_t n_rows, const Real *samples, Real *pack, Columns<Real> overlaps,
                  Real *squares, Real *row_squares);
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
