#pragma once

#include <ranksweep/internal/low_rank/patch_accuracy.h>
#include <ranksweep/internal/low_rank/train.h>
#include <ranksweep/internal/media/exchange.h>
#include <ranksweep/internal/sweep/boundary.h>

#include <functional>

namespace ranksweep::internal
{
/// How large a flux in patches is, over all ranks.
struct PatchStatistics {
  int largest_rank = 0, largest_energy_rank = 0; ///< Of any train.
  double mean_rank = 0., mean_energy_rank = 0.;  ///< Weighted by the cells.
  double compression = 1.; ///< The stored bytes over those of the full ψ in double precision.
  double entries = 1.;     ///< The stored numbers over those of the full ψ, whatever their bits.
};

/// The factors from the rows of a patch to the coefficients of a field.
Vector patch_row_scales(const Space &space, int octant, const std::vector<int> &cells);

/// What ψ of all groups has beside their scalar fluxes, which the solver holds anyway. The trains
/// of the patches and octants make up a *rest* R, and
///
///     ψ = φ + R - (the mean of R over all directions).
///
/// So each group keeps its particles exactly, whatever the truncation has dropped.
class PatchedFlux
{
public:
  struct Patch {
    std::vector<int> cells; ///< In one that was read from a file, those of other ranks are -1.
    Train train;
  };

  /// Gives ψ of a group on the cells of a patch, with a row a coefficient and a column a direction.
  using GroupReader = std::function<Matrix(int group)>;
  using Reader = std::function<GroupReader(int octant, const std::vector<int> &cells)>;

  /// An isotropic flux on the given patches, a list for each octant. The phase space must outlive
  /// it. Collective.
  PatchedFlux(const PhaseSpace &phase_space, int n_groups, const PatchLayout::Cells &cells);

  /// Compresses what `read` gives. A patch for which it gives no function stays as it is.
  void fill(const Reader &read, const PatchAccuracy &accuracy);

  /// Moves the flux to the patches of a layout. Those that it already has stay as they are.
  void rearrange(const PatchLayout &layout, const PatchAccuracy &accuracy);

  /// A copy that is only as accurate as it need be.
  std::shared_ptr<PatchedFlux> coarsened(const PatchAccuracy &accuracy) const;

  /// Makes a group isotropic.
  void clear(int group);

  /// R · weights, which has a row a direction. The columns of one group follow those of another.
  Matrix rest_times(const Matrix &weights, GroupRange groups) const;

  /// The mean of R, a column a group.
  Matrix mean_of_rest(const GroupRange groups) const
  {
    return rest_times(phase_space.weights(), groups);
  }

  /// The given directions of a group's ψ, a column each.
  Matrix columns(int group, const Vector &scalar_flux, const std::vector<int> &directions) const;

  /// Writes those exit traces of a group's R that Boundary::reflected() reads.
  void write_exits(int group, Boundary &boundary) const;

  Vector row_scales(const int octant, const std::vector<int> &cells) const
  {
    return patch_row_scales(phase_space.space, octant, cells);
  }

  /// Fields in the rows of a patch, a column each.
  Matrix rows_of(int octant, const std::vector<int> &cells, const GroupFluxes &fields) const;

  /// For each own cell, the largest rank of its trains. `rank` says which.
  Vector local_ranks(int (Train::*rank)() const) const;

  /// Collective.
  PatchStatistics statistics() const;

  const PhaseSpace &phase_space;
  const int n_groups;
  const Batches batches;
  std::vector<std::vector<Patch>> octants;
};
} // namespace ranksweep::internal
