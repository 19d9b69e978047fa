#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/low_rank/packed_columns.h>
#include <ranksweep/internal/low_rank/patch_kernels.h>

namespace ranksweep::internal
{
/// The directions of an octant as a patch sees them. All octants are alike, as they are mirror
/// images.
struct OctantBasis {
  /// Collective.
  explicit OctantBasis(const PhaseSpace &phase_space);

  int n_padded() const { return n_groups * width; }

  /// The directions of a group that are no padding.
  int count(const int group) const { return std::min(width, n_directions - group * width); }

  /// The arguments of the kernels for one group.
  PatchGroup group(int number, const Matrix &moments, double scale, double *lanes) const;

  int n_directions;
  int n_groups,
    width; ///< The directions are swept in groups of one width, with padding at the end.

  /// Columns that span 1 and the cosines, are orthonormal in the octant's mean, and begin with 1.
  /// They are zero on the padding.
  Matrix values;
  Matrix weighted; ///< Those times the weights of that mean.
};

/// ψ on one patch for one octant, with a row a coefficient and a column a direction:
///
///     ψ = moments · basisᵀ + spatial · angularᵀ.
///
/// The moments are such that the octant's shares of φ and of the current are exact, whatever the
/// truncation has dropped. The rows are those of the sweep's kernel: cell after cell, mirrored so
/// that the octant runs forward, and divided by √|cell|.
struct PatchFactors {
  int rank() const { return spatial.cols(); }
  double memory() const
  {
    return 8. * static_cast<double>(moments.size()) + spatial.memory() + angular.memory();
  }

  /// [moments, spatial].
  Matrix all_spatial() const;

  /// [basis, angular], for `count` directions from `first` on.
  Matrix all_angular(const OctantBasis &basis, int first, int count) const;

  Matrix moments;
  PackedColumns spatial, angular; ///< Orthonormal columns, and columns of decreasing size.
};

/// Forms ψ from factors, a group of directions at a time.
template <typename Real>
class PatchExpander
{
public:
  /// The basis must outlive this.
  explicit PatchExpander(const OctantBasis &basis) : basis(basis) {}

  /// Unpacks a linear combination of fluxes on one patch.
  void load(const std::vector<std::pair<double, const PatchFactors *>> &terms);

  /// Writes a group of that, as [row][lane].
  void write(int group, double *lanes) const;

private:
  const OctantBasis &basis;
  Matrix moments;
  double scale = 1.;
  Index rank = 0, spatial_stride = 0, angular_stride = 0;
  std::vector<Real> spatial, angular;
};
} // namespace ranksweep::internal
