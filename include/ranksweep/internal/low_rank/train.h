#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/low_rank/packed_columns.h>
#include <ranksweep/internal/sweep/patch_layout.h>

#include <cmath>
#include <limits>

namespace ranksweep::internal
{
/// A positive number of any size in two bytes, to about 2%. The default is zero.
struct Unit {
  static constexpr double levels_per_doubling = 32.;
  static constexpr std::int16_t least_level = std::numeric_limits<std::int16_t>::min();

  /// The largest that is not above a value, or as near as its range allows.
  static Unit below(double value);
  double value() const
  {
    return level == least_level ? 0. : std::exp2(level / levels_per_doubling);
  }

  std::int16_t level = least_level;
};

/// The *rest* ψ - φ of all energy groups on one patch and octant, as a tensor train. For the row i,
/// the direction j and the group g it is
///
///     Σ_a Σ_k spatial(i, a) · core(j, a + rank · k) · energy(g, k).
///
/// The rows are those of the sweep's kernel: cell after cell, mirrored so that the octant runs
/// forward, and divided by √|cell|. A train with no terms is zero.
struct Train {
  int rank() const { return spatial.cols(); }
  int energy_rank() const { return energy.cols(); }

  Matrix spatial_factor() const { return spatial.unpacked(spatial_steps.data()); }
  Matrix energy_factor() const;

  /// What the spatial factor multiplies in one group, with a row a direction.
  Matrix angular_factor(int group) const;

  /// The same with fewer terms and bits, given the root mean square error that each group may get.
  Train coarsened(const Vector &allowed_errors) const;

  /// The numbers that it stores, and their bytes.
  double n_entries() const;
  double memory() const;

  // The factors are whole numbers, times a step for each column and a unit for each group.
  PackedColumns spatial, core, energy;
  Vector spatial_steps, energy_steps;
  std::vector<Unit> units;
};

/// Multiplies out a sum of trains on one patch, for a batch of directions and a few groups at a
/// time. The work is done in `Real`.
template <typename Real>
class TrainExpander
{
public:
  /// The groups that share a pass over the modes.
  static constexpr int groups_at_a_time = 6;

  struct Term {
    const Train *train;
    const Vector *weights; ///< For each group.
  };

  TrainExpander(const Batches &batches, const int n_groups) : batches(batches), n_groups(n_groups)
  {
  }

  /// Unpacks the terms.
  void load(Index n_rows, const std::vector<Term> &terms);

  /// Multiplies the spatial factors into the cores. That gives the *modes* of a batch: a matrix of
  /// rows and directions for each term of the energy factors.
  void find_modes(int batch);

  /// Writes that batch for some groups, as [group][row][lane].
  void write(int first_group, int count, double *lanes) const;

private:
  struct Factors {
    int rank, energy_rank;
    std::vector<Real> spatial, core;
  };

  // Columns a power of two apart would push each other out of the cache.
  static constexpr Index gap = 16;
  Index spatial_stride() const { return n_rows + gap; }
  Index core_stride() const { return batches.n_padded() + gap; }
  Index mode_stride() const { return n_rows * batches.width + gap; }

  const Batches batches;
  const int n_groups;
  Index n_rows = 0;
  std::vector<Factors> factors;
  AlignedBuffer modes;

  // The energy factors of all terms side by side, with the groups' scales taken out so that they
  // suit the range of a float.
  Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic> spectra;
  Vector scales;
};
} // namespace ranksweep::internal
